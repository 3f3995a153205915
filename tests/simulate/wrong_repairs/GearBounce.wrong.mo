// Repaired by sigmafix. Degrees of freedom: 2. Each change has a comment that starts with "sigmafix".
model GearBounce "Two inertias in a rigid gear; the output bounces off a stop"
  parameter Real J1 = 1, J2 = 3, n = 2, e = 0.5;
  Real phi1(start = 0, fixed = true), w1(start = 0, fixed = true), phi2, w2, tau;
  Real 'der(der(phi1))'(start = 2.2857142857142856) "Stands for der(der(phi1))";
  Real 'der(der(phi2))'(start = 1.1428571428571428) "Stands for der(der(phi2))";
  Real 'der(w2)'(start = 1.1428571428571428) "Stands for der(w2)";
  Real 'der(phi2)'(start = 0.0) "Stands for der(phi2)";
equation
  der(phi1) = w1;
  // sigmafix: replaces line 5, der(phi2) = w2
  // Why: derivatives that the constraints determine are now variables.
  'der(phi2)' = w2;
  J1*der(w1) = 4 - tau;
  // sigmafix: replaces line 6, J2*der(w2) = n*tau
  // Why: derivatives that the constraints determine are now variables.
  J2*'der(w2)' = n*tau;
  phi1 = n*phi2;
  when phi2 > 0.2 then reinit(w2, -e*pre(w2)); end when;
  // sigmafix: derivative 1 of line 5
  'der(der(phi1))' = der(w1);
  // sigmafix: derivative 1 of line 5
  'der(der(phi2))' = 'der(w2)';
  // sigmafix: derivative 1 of line 7
  der(phi1) = n*'der(phi2)';
  // sigmafix: derivative 2 of line 7
  'der(der(phi1))' = n*'der(der(phi2))';
  annotation(experiment(StopTime = 1));
end GearBounce;
