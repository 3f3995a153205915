within Rig;
package Cases
  model Bank
    Pin p, n;
    Resistor link(R = 5);
    Capacitor left, right;
  equation
    connect(p, left.p);
    connect(left.p, link.p);
    connect(link.n, right.p);
    connect(left.n, n);
    connect(right.n, n);
  end Bank;

  model Shorted
    Supply supply annotation(Placement(transformation(origin = {-60, 0}, extent = {{-10, -10}, {10, 10}}, rotation = 270)));
    Resistor feed annotation(Placement(transformation(extent = {{-30, 20}, {-10, 40}})));
    Bank bank(
      link(R = 0));
    Ground ground;
  equation
    connect(supply.p, feed.p) annotation(Line(points = {{-60, 10}, {-60, 30}, {-30, 30}}));
    connect(feed.n, bank.p);
    connect(bank.n, supply.n);
    connect(supply.n, ground.p);
  end Shorted;

  model GroundForgotten
    Supply supply;
    Resistor load;
    Ground ground;
  equation
    connect(supply.p, load.p);
    connect(supply.n, load.n);
  end GroundForgotten;

  model PinByEquation
    Supply supply;
    Resistor load;
    Ground ground;
  equation
    connect(supply.p, load.p);
    connect(supply.n, ground.p);
    load.n.v = ground.p.v;
  end PinByEquation;

  model InputsJoined
    Lag first, second;
    Gain given(u = time), equated;
  equation
    connect(first.u, second.u);
    equated.u = given.y;
  end InputsJoined;

  model Inverted
    Gain gain;
  equation
    gain.y = time;
  end Inverted;

  model OpenGate
    Gate gate;
  end OpenGate;

  model OpenOnPurpose
    Supply supply;
    Resistor probe;
    Gain gain;
    Ground ground;
  equation
    connect(supply.p, probe.p);
    connect(supply.n, ground.p);
    gain.u = probe.n.v;
  end OpenOnPurpose;
end Cases;
