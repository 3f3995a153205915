model Algorithms
  function f
    input Real u;
    input Real w[:] = {1, 2};
    output Real y = 0;
    output Real z[size(w, 1)];
  protected
    Integer k = 0;
  algorithm
    for i in 1:size(w, 1) loop
      z[i] := u*w[i];
      if u > 3 then
        break;
      end if;
    end for;
    while k < 2 loop
      k := k + 1;
      y := y + u^k;
    end while;
  end f;
  function g
    input Real u;
    output Real y;
    external "C" y = g(u);
  end g;
  Real x(start = 1, fixed = true), a, b[2], c, e;
  discrete Real d;
  Integer count(start = 0, min = 0);
  Boolean high = x > 1;
algorithm
  c := f(x) + g(2);
  c := c*2;
equation
  (a, b) = f(x, w = {3, 4});
  if high then
    der(x) = -a;
    e = 1;
  else
    der(x) = delay(c, 1);
    e = d;
  end if;
  when sample(0, 1) then
    d = pre(d) + x;
    count = pre(count) + 1;
    reinit(x, 0);
  end when;
  assert(x < 10, "too high");
end Algorithms;
