// A panel with no build step: Grafana loads AMD modules and supplies both dependencies.
define(['react', '@grafana/data'], (React, { PanelPlugin, FieldType }) => {
  function newestSample(series) {
    let newest = -Infinity;
    for (const field of series.flatMap((frame) => frame.fields)) {
      if (field.type === FieldType.time) {
        newest = field.values.reduce((a, b) => Math.max(a, b), newest);
      }
    }
    return newest;
  }

  function Freshness({ data, options, height }) {
    const seconds = Math.round((Date.now() - newestSample(data.series)) / 1000);
    const style = {
      display: 'grid',
      placeItems: 'center',
      height,
      fontSize: height / 4,
      color: seconds <= options.staleAfter ? 'green' : 'red',
    };
    return React.createElement('div', { style }, Number.isFinite(seconds) ? `${seconds} s old` : 'No data');
  }

  const plugin = new PanelPlugin(Freshness).setPanelOptions((builder) =>
    builder.addNumberInput({ path: 'staleAfter', name: 'Stale after (seconds)', defaultValue: 300 })
  );
  return { plugin };
});
