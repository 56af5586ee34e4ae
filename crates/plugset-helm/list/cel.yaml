description: Checks chart values against rules written in CEL.
github: idsulik/helm-cel
