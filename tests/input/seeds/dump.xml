<?xml version="1.0" encoding="UTF-8"?>
<dae><variables>
<orderedVariables><variablesList>
<variable name="$whenCondition1" variability="discrete" direction="none" type="Boolean"/>
<variable name="a.x" variability="continuousState" direction="none" type="Real" comment="a &quot;state&quot;">
<attributesValues><initialValue string="1.0"/><fixed string="true"/><stateSelect>
Prefer
</stateSelect></attributesValues></variable>
</variablesList></orderedVariables>
<knownVariables><variablesList>
<variable name="q[1]" variability="parameter" type="Real"><bindExpression string="{2.0}"/></variable>
</variablesList></knownVariables>
<aliasVariables><variablesList>
<variable name="y" variability="continuous" type="Real"><bindExpression string="-a.x"/>
<attributesValues><fixed string="true"/></attributesValues></variable>
<variable name="a.x" variability="continuous" type="Real"><bindExpression string="y"/></variable>
</variablesList></aliasVariables>
</variables>
<equations>
<equation id="1">der(a.x, 2) = f(y)</equation>
<equation id="2">$whenCondition1 = sample(1, 0.0, 0.5)</equation>
<whenEquation><WhenOperator>reinit(a.x) := 0.0</WhenOperator>
<whenEquationCondition>$whenCondition1</whenEquationCondition></whenEquation>
</equations>
<initialEquations><equation id="1">der(a.x) = 0.0</equation></initialEquations>
<functions><function name="f"><ModelicaImplementation>function(u :: Real) =&gt; Realffunction f
  input Real u;
  output Real v = u;
end f;
</ModelicaImplementation></function></functions>
</dae>
