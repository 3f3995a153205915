// Repaired by sigmafix. Degrees of freedom: 2, not 3. Each change has a comment that starts with "sigmafix".
model ZeroResistorSawtooth "Capacitive divider with series resistance 0, on a sawtooth made with reinit"
  parameter Real C1 = 1, C2 = 3, Rs = 0, R = 2;
  Real u(start = 0, fixed = true), v1(start = 0, fixed = true), v2, i;
equation
  der(u) = 10;
  when u > 6 then reinit(u, 0); end when;
  // sigmafix: replaces line 7, u = Rs*i + v1 + v2
  // Why: it does not depend on i, whose coefficient is zero.
  u = v1 + v2;
  C1*der(v1) = i;
  C2*der(v2) = i - v2/R;
  assert(abs(Rs) <= 0, "sigmafix: this repair holds only for Rs = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end ZeroResistorSawtooth;
