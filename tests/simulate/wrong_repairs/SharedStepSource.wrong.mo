// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model SharedStepSource "One stepping source feeds a capacitor directly and a divider with Rs = 0"
  parameter Real C0 = 1, C1 = 1, C2 = 3, R = 2, Rs = 0;
  Real u = if time > 0.5 then 4 else 0, v1(start = 0, fixed = true), v2, i, i0;
equation
  i0 = C0*der(u);
  // sigmafix: replaces line 6, u = Rs*i + v1 + v2
  // Why: it does not depend on i, whose coefficient is zero.
  u = v1 + v2;
  C1*der(v1) = i;
  C2*der(v2) = i - v2/R;
  assert(abs(Rs) <= 0, "sigmafix: this repair holds only for Rs = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end SharedStepSource;
