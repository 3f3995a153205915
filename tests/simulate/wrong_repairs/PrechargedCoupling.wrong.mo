// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model PrechargedCoupling "Coupling capacitor precharged through a start parameter"
  parameter Real C = 0.5, R1 = 1, R2 = 3, V0 = 2;
  Real e1(start = V0), e2(start = 0);
  Real sigmafix_y1(start = 2.0) "Stands for e1 - e2";
equation
  // sigmafix: replaces line 5, C*(der(e1) - der(e2)) = (2 + sin(5*time) - e1)/R1
  // Why: it depends on der(e1), der(e2) only through der(sigmafix_y1).
  C*der(sigmafix_y1) = (2 + sin(5*time) - e1)/R1;
  // sigmafix: replaces line 6, C*(der(e2) - der(e1)) = -e2/R2
  // Why: it depends on der(e2), der(e1) only through der(sigmafix_y1).
  -C*der(sigmafix_y1) = -e2/R2;
  // sigmafix: the equations of lines 5, 6 determine only this combination
  sigmafix_y1 = e1 - e2;
  annotation(experiment(StopTime = 1));
end PrechargedCoupling;
