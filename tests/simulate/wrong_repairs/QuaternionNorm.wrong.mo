// Repaired by sigmafix. Degrees of freedom: 3. Each change has a comment that starts with "sigmafix".
model QuaternionNorm "Attitude kinematics with the unit norm stated as well"
  parameter Real wx = 1, wy = 2, wz = 2;
  Real q0(start = 1), q1(start = 0, fixed = true), q2(start = 0, fixed = true), q3(start = 0, fixed = true);
  Real sigmafix_rate1(start = 0.0) "der(q3)";
equation
  der(q0) = 0.5*(-q1*wx - q2*wy - q3*wz);
  der(q1) = 0.5*(q0*wx + q2*wz - q3*wy);
  der(q2) = 0.5*(q0*wy + q3*wx - q1*wz);
  // sigmafix: left out line 8, der(q3) = 0.5*(q0*wz + q1*wy - q2*wx)
  // It follows from the other equations.
  q0^2 + q1^2 + q2^2 + q3^2 = 1;
  // sigmafix: a name for this derivative
  sigmafix_rate1 = der(q3);
  assert(noEvent(abs(2*der(q3) + wx*q2 - wz*q0 - wy*q1) <= 1e-05*(abs(2*der(q3)) + abs(wx*q2) + abs(wz*q0) + abs(wy*q1)) + 1e-10), "sigmafix: this repair holds only for 2*der(q3) + wx*q2 = wz*q0 + wy*q1. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 2));
end QuaternionNorm;
