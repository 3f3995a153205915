// Repaired by sigmafix. Degrees of freedom: 1. Each change has a comment that starts with "sigmafix".
model UngroundedChokes "Chokes and resistor triangle with no ground, and a stepping current source"
  parameter Real L1 = 2, L2 = 6, R = 1;
  Real i1(start = 1, fixed = true), i2, i12, i23, i13, e0, e1, e2, e3, id;
equation
  id = if cos(2*time) > 0 then 1 else -1;
  L1*der(i1) = 10 + e0 - e1;
  // sigmafix: replaces line 7, L2*der(i2) = e3 - e0
  // Why: it is a combination of lines 6, 7, 8, in which e0, e1, e2, e3 cancel.
  L1*der(i1) + L2*der(i2) + R*i12 + 2*R*i23 - 10 = 0;
  e1 - e2 = R*i12;
  e2 - e3 = 2*R*i23;
  // sigmafix: replaces line 8, e1 - e3 = 3*R*i13
  // Why: it is a combination of line 8, in which e1, e2, e3 cancel.
  (i12 + 2*i23 - 3*i13)*R = 0;
  i1 = i12 + i13;
  i12 = i23 + id;
  // sigmafix: replaces line 9, i23 + i13 = i2
  // Why: it is a combination of line 9, in which i12, i23, i13 cancel.
  i1 - id - i2 = 0;
  // sigmafix: replaces line 9, i2 + id = i1
  // Why: it follows from the other equations, and none of them determines e0.
  e0 = 0;
  annotation(experiment(StopTime = 1));
end UngroundedChokes;
