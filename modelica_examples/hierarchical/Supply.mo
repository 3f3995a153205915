model Supply "A mains transformer whose windings are fully coupled, with a resistive load"
  connector Pin
    Real v(unit = "V") "Potential";
    flow Real i(unit = "A") "Current into the component";
  end Pin;

  partial model OnePort
    Pin p;
    Pin n;
    Real v(unit = "V") "Voltage from p to n";
    Real i(unit = "A") "Current from p to n";
  equation
    v = p.v - n.v;
    0 = p.i + n.i;
    i = p.i;
  end OnePort;

  model Resistor
    extends OnePort;
    parameter Real R(unit = "Ohm") = 1 "Resistance";
  equation
    v = R*i;
  end Resistor;

  model SineSource
    extends OnePort;
    parameter Real V(unit = "V") = 1 "Amplitude";
    parameter Real f(unit = "Hz") = 1 "Frequency";
  equation
    v = V*sin(2*3.141592653589793*f*time);
  end SineSource;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Transformer
    parameter Real L1(unit = "H") = 1 "Primary inductance";
    parameter Real L2(unit = "H") = 1 "Secondary inductance";
    parameter Real k = 1 "Coupling factor";
    parameter Real M(unit = "H") = k*sqrt(L1*L2) "Mutual inductance";
    Pin p1;
    Pin n1;
    Pin p2;
    Pin n2;
    Real v1(unit = "V") "Primary voltage";
    Real v2(unit = "V") "Secondary voltage";
    Real i1(unit = "A", start = 0, fixed = true) "Primary current";
    Real i2(unit = "A") "Secondary current";
  equation
    v1 = p1.v - n1.v;
    v2 = p2.v - n2.v;
    i1 = p1.i;
    i2 = p2.i;
    0 = p1.i + n1.i;
    0 = p2.i + n2.i;
    // With k = 1 these two cannot be solved for der(i1) and der(i2).
    v1 = L1*der(i1) + M*der(i2);
    v2 = M*der(i1) + L2*der(i2);
  end Transformer;

  SineSource mains(V = 325, f = 50);
  Resistor wiring(R = 12);
  Transformer transformer(L1 = 4, L2 = 0.0625, k = 1);
  Resistor load(R = 8);
  Ground ground;
equation
  connect(mains.p, wiring.p);
  connect(wiring.n, transformer.p1);
  connect(transformer.n1, mains.n);
  connect(mains.n, ground.p);
  connect(transformer.p2, load.p);
  connect(load.n, transformer.n2);
  connect(transformer.n2, ground.p);
  annotation(experiment(StopTime = 0.06, Tolerance = 1e-8));
end Supply;
