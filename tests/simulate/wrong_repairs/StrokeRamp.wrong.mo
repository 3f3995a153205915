// Repaired by sigmafix. Degrees of freedom: 2, not 4. Each change has a comment that starts with "sigmafix".
model StrokeRamp "Two masses and a rigid actuator between them that starts a ramp"
  parameter Real m1 = 1, m2 = 3, c = 0;
  Real s = max(0, time - 0.5), x1(start = 0, fixed = true), v1(start = 0, fixed = true), x2, v2, f;
equation
  der(x1) = v1;
  der(x2) = v2;
  m1*der(v1) = -f;
  m2*der(v2) = f;
  // sigmafix: replaces line 7, x1 + s - x2 = c*f
  // Why: it does not depend on f, whose coefficient is zero.
  x1 + s - x2 = 0;
  assert(abs(c) <= 0, "sigmafix: this repair holds only for c = 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 1));
end StrokeRamp;
