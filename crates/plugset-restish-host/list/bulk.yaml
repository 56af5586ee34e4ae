description: Checks out API resources as local files and pushes edits back.
github: rest-sh/restish
