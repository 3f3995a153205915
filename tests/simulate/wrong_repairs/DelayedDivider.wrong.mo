// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model DelayedDivider "Rs = 0 divider at the end of a transport delay"
  parameter Real C1 = 1, C2 = 3, R = 2, Rs = 0;
  Real u0 = 1 - cos(3*time), u = delay(u0, 0.2), v1(start = 0, fixed = true), v2, i;
  Real sigmafix_state1(start = 0.0, stateSelect = StateSelect.always) "Stands for C1*v1 - C2*v2";
equation
  // sigmafix: replaces line 5, u = Rs*i + v1 + v2
  // Why: it does not depend on i, whose coefficient is zero.
  u = v1 + v2;
  C1*der(v1) = i;
  C2*der(v2) = i - v2/R;
  // sigmafix: this stays continuous when a hidden constraint jumps, so it has to be the state
  sigmafix_state1 = C1*v1 - C2*v2;
  assert(abs(Rs) <= 0, "sigmafix: this repair holds only for Rs = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end DelayedDivider;
