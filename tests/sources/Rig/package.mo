package Rig "A small library, so that no test needs the standard one"
  connector Pin
    Real v(unit = "V");
    flow Real i(unit = "A");
    annotation(Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, lineColor = {0, 0, 255})}));
  end Pin;
  connector In = input Real;
  connector Out = output Real;
  connector Flag = input Boolean;

  partial model OnePort "With a ; and an end OnePort; in its description"
    Pin p annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Pin n annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Real v, i;
  equation
    v = p.v - n.v;
    0 = p.i + n.i;
    i = p.i;
  end OnePort;

  model Resistor
    extends OnePort;
    parameter Real R = 1 "Resistance";
    parameter Boolean linear = true;
  equation
    if linear then
      v = R*i /* Ohm's */ "law";
    else
      v = R*i^3;
    end if;
    annotation(Icon(graphics = {Rectangle(extent = {{-70, 30}, {70, -30}}), Text(extent = {{-60, 20}, {60, -20}}, textString = "<R>")}));
  end Resistor;

  model Capacitor
    extends OnePort;
    parameter Real C = 1;
  equation
    i = C*der(v);
  end Capacitor;

  model Supply
    extends OnePort;
  equation
    v = sin(time);
  end Supply;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  block Lag
    In u;
    Flag hold = false;
    Out y;
  equation
    der(y) = if hold then 0 else u - y;
  end Lag;

  block Gate
    Flag open;
    Out y;
  equation
    y = if open then 1 else 0;
  end Gate;

  block Gain
    In u;
    Out y;
  equation
    y = 2*u;
  end Gain;
end Rig;
