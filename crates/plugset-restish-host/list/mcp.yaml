description: Offers registered APIs as tools to MCP clients.
github: rest-sh/restish
