model Arrays
  type Mode = enumeration(off, on);
  type Vector = Real[2](each start = 1);
  record Pair
    parameter Integer n = 2;
    Real a[n];
    Real b = 1;
  end Pair;
  parameter Integer n = 3;
  parameter Real A[:, 2] = [1, 2; 3, 4];
  parameter Real k(fixed = false);
  parameter Mode mode = Mode.on;
  Vector v;
  Pair r[2](each n = 1);
  Real x[n](each start = 0, each stateSelect = StateSelect.prefer);
initial equation
  k = 2*A[1, end];
equation
  der(v) = A^2*v + k*x[1:2];
  for i in 1:n loop
    der(x[i]) = if mode == Mode.on then -x[i] else sum(x[j] for j in 1:i);
  end for;
  r[1].a = {v[1]};
  r[2].a = fill(time, 1);
  annotation(experiment(StartTime = 0, StopTime = 2));
end Arrays;
