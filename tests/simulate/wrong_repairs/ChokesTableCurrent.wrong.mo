// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model ChokesTableCurrent "The drawn current comes from a step table in a function"
  function lookup
    input Real t;
    input Real tab[:, 2];
    output Real y;
  algorithm
    y := tab[1, 2];
    for k in 2:size(tab, 1) loop
      if t >= tab[k, 1] then y := tab[k, 2]; end if;
    end for;
  end lookup;

  parameter Real L1 = 2, L2 = 6, R = 1;
  Real i1(start = 1, fixed = true), i2, i12, i23, i13, e1, e2, e3, id;
equation
  id = lookup(time, [0, 1; 0.5, -1]);
  L1*der(i1) = 10 - e1;
  L2*der(i2) = e3;
  e1 - e2 = R*i12;
  e2 - e3 = 2*R*i23;
  // sigmafix: replaces line 16, e1 - e3 = 3*R*i13
  // Why: it is a combination of line 16, in which e1, e2, e3 cancel.
  (i12 + 2*i23 - 3*i13)*R = 0;
  i1 = i12 + i13;
  i12 = i23 + id;
  // sigmafix: replaces line 17, i23 + i13 = i2
  // Why: it is a combination of line 17, in which i12, i23, i13 cancel.
  i1 - id - i2 = 0;
  annotation(experiment(StopTime = 1));
end ChokesTableCurrent;
