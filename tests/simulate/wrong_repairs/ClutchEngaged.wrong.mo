// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model ClutchEngaged "A spinning flywheel meets a load at rest through a coupling of zero slip"
  parameter Real J1 = 1, J2 = 3, slip = 0, d = 0.5;
  Real w1(start = 8), w2(start = 0), tau;
equation
  J1*der(w1) = -tau;
  J2*der(w2) = tau - d*w2;
  // sigmafix: replaces line 7, w1 - w2 = slip*tau
  // Why: it does not depend on tau, whose coefficient is zero.
  w1 - w2 = 0;
  assert(abs(slip) <= 0, "sigmafix: this repair holds only for slip = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end ClutchEngaged;
