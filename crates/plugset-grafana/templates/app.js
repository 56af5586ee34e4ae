// Grafana loads this file as an AMD module and provides its imports, so it needs no build step.
define(["react", "@grafana/data"], (React, { AppPlugin }) => {
  const Page = () => React.createElement("p", null, "Hello from @NAME@");

  return { plugin: new AppPlugin().setRootPage(Page) };
});
