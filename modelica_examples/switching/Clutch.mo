model Clutch "A motor spins up alone, is locked to a drum for a second, and is released"
  parameter Real J1 = 1 "Inertia of the motor";
  parameter Real J2 = 2 "Inertia of the drum";
  parameter Real drive = 6 "Torque of the motor";
  Real w1(start = 0, fixed = true) "Speed of the motor";
  Real w2(start = 0, fixed = true) "Speed of the drum";
  Real tau "Torque in the clutch";
  Boolean locked = time > 1 and time < 2;
equation
  J1*der(w1) = drive - tau;
  J2*der(w2) = tau;
  0 = if locked then w1 - w2 else tau;
  annotation(experiment(StopTime = 3));
end Clutch;
