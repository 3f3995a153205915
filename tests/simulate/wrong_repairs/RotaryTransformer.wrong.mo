// Repaired by sigmafix. Degrees of freedom: 2, not 3. Each change has a comment that starts with "sigmafix".
model RotaryTransformer "Resolver: two stator windings fully coupled with one flux along the rotor"
  parameter Real L = 0.5, Ra = 1, Rb = 2, w = 3;
  Real th(start = 0.2, fixed = true), ia(start = 0, fixed = true), ib, psia, psib;
equation
  der(th) = w;
  psia = L*(cos(th)^2*ia + cos(th)*sin(th)*ib);
  // sigmafix: replaces line 7, psib = L*(cos(th)*sin(th)*ia + sin(th)^2*ib)
  // Why: it is a combination of lines 6, 7, in which ia, ib cancel.
  -sin(th)*psia + cos(th)*psib = 0;
  der(psia) + Ra*ia = sin(4*time);
  der(psib) + Rb*ib = 0;
  assert(noEvent(cos(th) > 0), "sigmafix: this repair is equivalent to the original model only while cos(th) > 0.");
  annotation(experiment(StopTime = 2));
end RotaryTransformer;
