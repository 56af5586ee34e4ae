//! The plugins that come with Grafana: those in its core, and those that it fetches by itself.

use crate::server::version::Series;

/// In the core of every Grafana that knows them at all.
const CORE: &str = "\
    alertGroups alertlist annolist barchart bargauge candlestick canvas dashlist datagrid debug flamegraph gauge \
    geomap gettingstarted heatmap histogram live logs logstable news nodeGraph piechart radialbar stat state-timeline \
    status-history table text timeseries traces trend welcome xychart \
    alertmanager cloudwatch dashboard grafana grafana-azure-monitor-datasource grafana-testdata-datasource graphite \
    mixed parca";

/// Earlier names, panels that Grafana converts when it opens a dashboard, and types that are no plugin's.
const WITHOUT_PLUGIN: &str = "\
    graph singlestat table-old table2 text2 pluginlist icon cloud-monitoring phlare postgres testdata \
    row add-panel add-library-panel library-panel-ref datasource __expr__";

/// What the server downloads when it starts, from which version on.
const PREINSTALLED_APPS: [(Series, &str); 4] = [
    ((11, 3), "grafana-lokiexplore-app"),
    ((11, 5), "grafana-pyroscope-app"),
    (
        (12, 0),
        "grafana-exploretraces-app grafana-metricsdrilldown-app",
    ),
    ((13, 0), "grafana-advisor-app"),
];

/// Data sources that left the core in some version, and are preinstalled from then on.
const DECOUPLED: [(Series, &str); 3] = [
    ((13, 0), "elasticsearch"),
    ((13, 1), "zipkin"),
    (
        (13, 2),
        "grafana-postgresql-datasource grafana-pyroscope-datasource influxdb jaeger loki mssql mysql opentsdb \
         prometheus stackdriver tempo",
    ),
];

/// Angular panels of the catalog that Grafana 11 and later turn into panels of their own.
const CONVERTED_SINCE_11: &str =
    "grafana-piechart-panel grafana-singlestat-panel grafana-worldmap-panel natel-discrete-panel";

fn has(words: &str, id: &str) -> bool {
    words.split(' ').any(|word| word == id)
}

/// Whether the id is taken by a core plugin. `grafana` is asked only for an id that has left the core.
pub(crate) fn is_core(id: &str, grafana: impl FnOnce() -> Series) -> bool {
    let left = DECOUPLED.iter().find(|(_, ids)| has(ids, id));
    has(CORE, id) || left.is_some_and(|(since, _)| grafana() < *since)
}

/// Whether a dashboard or another plugin can count on the id in any Grafana, with nothing installed for it.
pub(crate) fn comes_with_grafana(id: &str) -> bool {
    is_core(id, || (0, 0)) || has(WITHOUT_PLUGIN, id)
}

pub(crate) fn is_converted(id: &str, grafana: Series) -> bool {
    grafana >= (11, 0) && has(CONVERTED_SINCE_11, id)
}

/// The plugins that this Grafana installs and updates without being told to.
pub(crate) fn preinstalled(grafana: Series) -> impl Iterator<Item = &'static str> {
    PREINSTALLED_APPS
        .iter()
        .chain(&DECOUPLED)
        .filter(move |(since, _)| *since <= grafana)
        .flat_map(|(_, ids)| ids.split(' '))
}
