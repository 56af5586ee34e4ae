//! The Lua runtime.

use plugset_testkit::Outcome;
use std::ffi::OsStr;

use super::{lua_plugin, run_lua};
use crate::sandbox;

/// A limit puts plugset's own streams in the place of C's, and both must behave alike.
const BOTH_KINDS_OF_STREAM: [&[&str]; 2] = [&["run", "./demo"], &["run", "--restricted", "./demo"]];

#[test]
fn arguments_and_streams_are_binary_safe() {
    let sandbox = sandbox();
    lua_plugin(
        &sandbox,
        "function main(args) io.write(table.concat(args, '|'), io.read('a')) io.stderr:write('e\\0') end",
    );
    let input: Vec<u8> = (0..=255).chain(*b"\r\n").cycle().take(300_000).collect();
    for line in BOTH_KINDS_OF_STREAM {
        // Only Unix has arguments that are not text.
        #[cfg(unix)]
        let odd: &OsStr = std::os::unix::ffi::OsStrExt::from_bytes(b"\xff");
        #[cfg(windows)]
        let odd = OsStr::new("é");
        let args = ["-n".as_ref(), "".as_ref(), odd];
        let outcome = Outcome::with_input(sandbox.command(line).args(args), &input).ok();
        assert!(outcome.stdout_bytes == [b"-n||", odd.as_encoded_bytes(), &input].concat());
        assert_eq!(outcome.stderr, "e\0");
    }
}

#[test]
fn every_way_to_read_and_write_works() {
    let sandbox = sandbox();
    let main = "function main()
        print(io.read('n', 'n', 'L', 2, 0)) print(io.read())
        for line in io.lines() do io.stdout:write('<', line, '>'):write(1, ' ', 2.5) end
        print(io.read('a'), io.read(0), io.read(), io.type(io.stdout), io.output() == io.stdout)
        io.write('unflushed') os.exit(4) end";
    lua_plugin(&sandbox, main);
    for line in BOTH_KINDS_OF_STREAM {
        let outcome =
            Outcome::with_input(&mut sandbox.command(line), b" 12 -0.5 rest\nabc\n\nlast").exits(4);
        assert_eq!(
            outcome.stdout,
            "12\t-0.5\t rest\n\tab\t\nc\n<>1 2.5<last>1 2.5\tnil\tnil\tfile\ttrue\nunflushed"
        );
    }
}

#[test]
fn the_result_of_main_is_the_exit_code() {
    let sandbox = sandbox();
    for (result, code) in [("", 0), ("true", 0), ("false", 1), ("42", 42), ("6 / 2", 3)] {
        assert_eq!(
            run_lua(&sandbox, "", &format!("return {result}"))
                .exits(code)
                .stderr,
            ""
        );
    }
    for (result, message) in [
        ("256", "returned 256"),
        ("-1", "returned -1"),
        ("{}", "a table"),
        ("nil, 'why'", "demo: why"),
    ] {
        run_lua(&sandbox, "", &format!("return {result}"))
            .exits(1)
            .says(message);
    }
}

#[test]
fn errors_show_the_file_the_line_and_a_traceback() {
    let sandbox = sandbox();
    sandbox.write(
        "demo/lib/util.lua",
        "return { fail = function()\n  error('it broke \\27[2J')\nend }",
    );
    let mains = [
        "function main()\n  require('lib.util').fail()\nend",
        "function main()\n  require('plugset.json').decode('{')\nend",
        "function main()\n  require('plugset.fs').read({})\nend",
        "function main()\n  x = = 1\nend",
        "local function main() end",
    ];
    let all = mains.map(|main| {
        lua_plugin(&sandbox, main);
        sandbox.transcript(&sandbox.run("run ./demo"))
    });
    insta::assert_snapshot!(all.concat().replace('\t', "  "), @r"
    exit 1
    --- stderr
    error: demo: lib/util.lua:2: it broke \u{1b}[2J
      | stack traceback:
      |   [C]: in function 'error'
      |   lib/util.lua:2: in function 'lib.util.fail'
      |   main.lua:2: in function 'main'
    exit 1
    --- stderr
    error: demo: main.lua:2: invalid JSON: EOF while parsing an object at line 1 column 1
      | stack traceback:
      |   [C]: in function 'error'
      |   (...tail calls...)
      |   main.lua:2: in function 'main'
    exit 1
    --- stderr
    error: demo: main.lua:2: bad argument #1 (string expected, got table)
      | stack traceback:
      |   [C]: in function 'error'
      |   (...tail calls...)
      |   main.lua:2: in function 'main'
    exit 1
    --- stderr
    error: demo: main.lua:2: unexpected symbol near '='
    exit 1
    --- stderr
    error: demo: main.lua has no global function `main`
    hint: define it as `function main(...)`, without `local`
    ");
}

#[test]
fn the_core_libraries_are_there() {
    let body = "assert(_VERSION == 'Lua 5.4' and utf8.char(233) == 'é' and math.type(1) and string.pack and table.move)
        assert(coroutine.wrap(function() coroutine.yield(1) end)() == 1 and load('return 2')() == 2)
        assert(io.popen('echo hi'):read() == 'hi' and os.execute('exit 0') and os.getenv('HOME'))
        assert(debug.getinfo(1).currentline == 4 and debug.getinfo(main).short_src == 'main.lua')
        assert(debug.traceback('here'):match('^here\\nstack traceback:\\n\\tmain.lua:5') and require('debug') == debug)
        assert(debug.getlocal(main, 1) == 'args' and debug.getupvalue(main, 1) and debug.getregistry())
        local lines = {} debug.sethook(function(_, line) lines[#lines + 1] = line end, 'l')
        debug.sethook() print(lines[1])";
    assert_eq!(run_lua(&sandbox(), "", body).ok().stdout, "8\n");
}

#[test]
fn require_finds_only_the_plugins_own_lua_files() {
    let mut sandbox = sandbox();
    sandbox.write("demo/pkg/init.lua", "return 'own'");
    sandbox.write("stray.lua", "return 'stray'");
    sandbox.write("demo/native.so", "");
    sandbox
        .set("LUA_PATH", "./?.lua")
        .set("LUA_CPATH", "./demo/?.so");
    let body = "print((require('pkg')), (pcall(require, 'stray')), (pcall(require, '../stray')), (pcall(package.loadlib, 'x', '*')))
        require('native')";
    run_lua(&sandbox, "", body)
        .exits(1)
        .prints("own\tfalse\tfalse\tfalse")
        .says("module 'native' not found");
}

#[test]
fn source_is_read_in_the_forms_that_editors_save() {
    let sandbox = sandbox();
    let source = "\u{feff}#!/usr/bin/env lua\r\nfunction main()\r\n  error('é')\r\nend\r\n";
    lua_plugin(&sandbox, "");
    for bytes in [
        source.as_bytes().to_vec(),
        source.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        sandbox.write("demo/main.lua", bytes);
        sandbox
            .run("run demo/main.lua")
            .exits(1)
            .says("main.lua:3: é");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_closed_pipe_ends_a_plugin_quietly_and_a_full_disk_does_not() {
    let sandbox = sandbox();
    let shell = |script, line| {
        Outcome::of(
            sandbox
                .program("sh")
                .args(["-c", script])
                .arg(sandbox.binary())
                .args(line),
        )
    };
    for line in BOTH_KINDS_OF_STREAM {
        lua_plugin(&sandbox, "function main() while true do print('y') end end");
        let outcome = shell(r#""$0" "$@" | head -n 1"#, line).ok();
        assert_eq!((&*outcome.stdout, &*outcome.stderr), ("y\n", ""));
        if cfg!(target_os = "linux") {
            lua_plugin(&sandbox, "function main() io.write('y') end");
            shell(r#""$0" "$@" >/dev/full"#, line)
                .exits(1)
                .says("cannot write to stdout");
        }
    }
}
