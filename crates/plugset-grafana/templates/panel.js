// Grafana loads this file as an AMD module and provides its imports, so it needs no build step.
define(["react", "@grafana/data"], (React, { PanelPlugin }) => {
  const Panel = ({ data }) => React.createElement("p", null, `Hello from @NAME@: ${data.series.length} series`);

  return { plugin: new PanelPlugin(Panel) };
});
