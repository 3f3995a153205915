// Repaired by sigmafix. Degrees of freedom: 1, not 2. Each change has a comment that starts with "sigmafix".
model FullCouplingTransformer "Loaded two-winding transformer with coupling factor one"
  parameter Real pi = 3.141592653589793;
  parameter Real L1 = 0.3;
  parameter Real L2 = 0.02;
  parameter Real k = 1 "Coupling factor";
  parameter Real M = k*sqrt(L1*L2);
  parameter Real R1 = 4;
  parameter Real RLoad = 6;
  parameter Real V = 48;
  parameter Real f = 50;
  Real i1(start = 0, fixed = true);
  Real i2;
  Real v1;
  Real v2;
  Real sigmafix_y1(start = 0.0) "Stands for i1 + M/L1*i2";
equation
  v1 = V*sin(2*pi*f*time) - R1*i1;
  // sigmafix: replaces line 17, v1 = L1*der(i1) + M*der(i2)
  // Why: it depends on der(i1), der(i2) only through der(sigmafix_y1).
  v1 = L1*der(sigmafix_y1);
  // sigmafix: replaces line 18, v2 = M*der(i1) + L2*der(i2)
  // Why: it depends on der(i1), der(i2) only through der(sigmafix_y1).
  v2 = M*der(sigmafix_y1);
  v2 = -RLoad*i2;
  // sigmafix: the equations of lines 17, 18 determine only this combination
  sigmafix_y1 = i1 + M/L1*i2;
  assert(abs(M^2 - L1*L2) <= 1e-12*(abs(M^2) + abs(L1*L2)), "sigmafix: this repair holds only for M^2 = L1*L2. Run sigmafix on the original model again, with the new values.");
  assert(abs(L1) > 0, "sigmafix: this repair holds only for L1 <> 0. Run sigmafix on the original model again, with the new values.");
  annotation(experiment(StopTime = 0.067));
end FullCouplingTransformer;
