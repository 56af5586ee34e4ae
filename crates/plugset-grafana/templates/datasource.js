// Grafana loads this file as an AMD module and provides its imports, so it needs no build step.
define(["@grafana/data"], ({ DataSourceApi, DataSourcePlugin, toDataFrame }) => {
  class DataSource extends DataSourceApi {
    async query({ targets }) {
      const fields = [{ name: "greeting", values: ["Hello from @NAME@"] }];
      return { data: targets.map(({ refId }) => toDataFrame({ refId, fields })) };
    }

    async testDatasource() {
      return { status: "success", message: "The data source works." };
    }
  }

  return { plugin: new DataSourcePlugin(DataSource) };
});
