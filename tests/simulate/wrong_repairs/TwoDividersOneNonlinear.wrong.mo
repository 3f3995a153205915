// Repaired by sigmafix. Degrees of freedom: 2, not 4. Each change has a comment that starts with "sigmafix".
model TwoDividersOneNonlinear "Two Rs = 0 dividers: a linear one under a step and a separate one with a varactor under a sine"
  parameter Real C1 = 1, C2 = 3, R = 2, Rs = 0;
  Real u = if time > 0.5 then 4 else 0, v1(start = 0, fixed = true), v2, i, w1(start = 0, fixed = true), w2, j;
equation
  // sigmafix: replaces line 5, u = Rs*i + v1 + v2
  // Why: it does not depend on i, whose coefficient is zero.
  u = v1 + v2;
  C1*der(v1) = i;
  C2*der(v2) = i - v2/R;
  // sigmafix: replaces line 8, sin(time) = Rs*j + w1 + w2
  // Why: it does not depend on j, whose coefficient is zero.
  sin(time) = w1 + w2;
  C1*(1 + w1^2)*der(w1) = j;
  C2*der(w2) = j - w2/R;
  assert(abs(Rs) <= 0, "sigmafix: this repair holds only for Rs = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end TwoDividersOneNonlinear;
