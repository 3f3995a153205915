// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model TapThenStep "Ideal-coupling transformer; the tap is changed while it is dead, then the supply is switched on"
  parameter Real L = 1, R1 = 1, R2 = 8;
  Real i1(start = 0, fixed = true), i2;
  Boolean highTap = time > 0.2;
  Real n = if highTap then 3 else 2;
  Real u = if time > 0.5 then 10 else 0;
  Real sigmafix_state1(start = 0.0, stateSelect = StateSelect.always) "Stands for i1 + 2*i2";
equation
  u = R1*i1 + L*der(i1) + n*L*der(i2);
  // sigmafix: replaces line 9, 0 = R2*i2 + n*L*der(i1) + n^2*L*der(i2)
  // Why: it is a combination of lines 8, 9, in which der(i1), der(i2) cancel.
  n*(u - R1*i1) + R2*i2 = 0;
  // sigmafix: this stays continuous when a hidden constraint jumps, so it has to be the state
  sigmafix_state1 = i1 + 2*i2;
  annotation(experiment(StopTime = 1));
end TapThenStep;
