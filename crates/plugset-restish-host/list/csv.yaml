description: Prints responses as comma-separated rows.
github: rest-sh/restish
