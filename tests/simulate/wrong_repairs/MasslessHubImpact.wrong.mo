// Repaired by sigmafix. Degrees of freedom: 2, not 3. Each change has a comment that starts with "sigmafix".
model MasslessHubImpact "Two rotors on a differential; the inertia sits on the carrier only, and hits a stop"
  parameter Real J = 2, d1 = 1, d2 = 3, e = 0.5;
  Real w1(start = 1, fixed = true), w2, phi(start = 0, fixed = true);
equation
  J/4*(der(w1) + der(w2)) + d1*w1 = 2;
  // sigmafix: replaces line 6, J/4*(der(w1) + der(w2)) + d2*w2 = 0
  // Why: it is a combination of lines 5, 6, in which der(w1), der(w2) cancel.
  -d1*w1 + d2*w2 + 2 = 0;
  der(phi) = (w1 + w2)/2;
  when phi > 0.4 then reinit(w1, -e*pre(w1)); reinit(w2, -e*pre(w2)); end when;
  annotation(experiment(StopTime = 1));
end MasslessHubImpact;
