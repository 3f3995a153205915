// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model ZeroResistorSquare "Capacitive divider with series resistance 0, on a square wave made with sign()"
  parameter Real C1 = 1, C2 = 3, Rs = 0, R = 2;
  Real u = 2 - 2*sign(cos(2*time)), v1(start = 0, fixed = true), v2, i;
equation
  // sigmafix: replaces line 5, u = Rs*i + v1 + v2
  // Why: it does not depend on i, whose coefficient is zero.
  u = v1 + v2;
  C1*der(v1) = i;
  C2*der(v2) = i - v2/R;
  assert(abs(Rs) <= 0, "sigmafix: this repair holds only for Rs = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end ZeroResistorSquare;
