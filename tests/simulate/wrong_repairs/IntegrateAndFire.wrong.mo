// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model IntegrateAndFire "Floating capacitor that is discharged when its voltage reaches a threshold"
  parameter Real C = 0.5, R1 = 1, R2 = 3;
  Real e1(start = 3, fixed = true), e2;
  Integer n(start = 0, fixed = true);
equation
  C*(der(e1) - der(e2)) = (4 - e1)/R1;
  // sigmafix: replaces line 7, C*(der(e2) - der(e1)) = -e2/R2
  // Why: it is a combination of lines 6, 7, in which der(e1), der(e2) cancel.
  e1/R1 + e2/R2 - 4/R1 = 0;
  when e1 - e2 > 1 then
    reinit(e1, 0); reinit(e2, 0);
    n = pre(n) + 1;
  end when;
  annotation(experiment(StopTime = 1));
end IntegrateAndFire;
