# With no `command` here, main.lua is what runs.
name: "@NAME@"
version: "0.1.0"
usage: "greet someone"
description: "Greets someone."
