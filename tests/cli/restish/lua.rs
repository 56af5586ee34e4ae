//! Lua plugins under a Restish host.

use insta::assert_snapshot;
use plugset_testkit::{Authority, Outcome, Reply, Server};
use serde_json::json;

use super::Setup;

impl Setup {
    /// Writes a Lua plugin called `mine`.
    fn lua(&self, declaration: Option<&str>, code: &str) {
        self.sandbox.write(
            "mine/plugin.yaml",
            "name: mine\nversion: 1.0.0\nusage: Mine\n",
        );
        self.sandbox.write("mine/main.lua", code);
        declaration.map(|text| self.sandbox.write("mine/restish.yaml", text));
    }

    fn install(&self, path: &str) {
        self.sandbox.write(
            "plugins.yaml",
            json!({"plugins": [{"host": "restish", "path": path}]}).to_string(),
        );
        self.run("sync").ok();
    }
}

#[test]
fn the_markdown_example_installs_and_prints_a_table() {
    let setup = Setup::new();
    setup.install(
        plugset_testkit::in_checkout("examples/markdown")
            .to_str()
            .unwrap(),
    );
    let body = json!([{"id": 1, "title": "Añ|\n<b>\u{1b}", "tags": []}, {"id": 2.5, "ok": false, "title": null}, 3]);
    setup.server.reply("/odd", Reply::json(&body));
    assert_snapshot!(setup.run("call shop/odd -o markdown").ok().stdout, @r"
    | id  | ok    | tags | title         | value |
    | --- | ----- | ---- | ------------- | ----- |
    | 1   |       | []   | Añ\|<br>\<b>  |       |
    | 2.5 | false |      |               |       |
    |     |       |      |               | 3     |
    ");
    assert_eq!(
        setup
            .run("call shop/books -o markdown --filter body[0]")
            .ok()
            .stdout,
        "| id  | title |\n| --- | ----- |\n| 1   | A     |\n"
    );
    assert_eq!(setup.run("call shop/missing -o markdown").stdout, "");
}

#[test]
fn a_plain_main_is_a_command_with_real_streams() {
    let setup = Setup::new();
    setup.lua(None, "function main(args) io.write(io.read('a')) io.flush() os.execute('echo child') io.stderr:write(table.concat(args, '+')) os.exit(5) end");
    setup.install("mine");
    let input: Vec<u8> = (0..=255).cycle().take(2 << 20).collect();
    let outcome = Outcome::with_input(
        &mut setup
            .sandbox
            .command(&["run", "restish:mine", "", "--rsh-plugin-manifest", "é"]),
        &input,
    );
    assert_eq!(
        (outcome.code, outcome.stderr.as_str()),
        (5, "+--rsh-plugin-manifest+é")
    );
    let echoed = if cfg!(windows) {
        "child\r\n"
    } else {
        "child\n"
    };
    assert!(outcome.stdout_bytes == [&input[..], echoed.as_bytes()].concat());

    setup.lua(None, "function main()\n error('no') end");
    setup.install("mine");
    Outcome::with_input(&mut setup.sandbox.command(&["run", "restish:mine"]), &input)
        .exits(1)
        .says("main.lua:2: no");
}

#[test]
fn an_installed_plugin_follows_a_change_to_its_declaration() {
    let setup = Setup::new();
    for name in ["one", "two"] {
        let declaration = format!("hooks: [formatter]\nformatter_names: [{name}]");
        setup.lua(
            Some(&declaration),
            "function formatter(message) io.write(message.format, ';') end",
        );
        setup.install("mine");
        assert_eq!(
            setup.run(&format!("call shop/books -o {name}")).ok().stdout,
            format!("{name};{name};")
        );
    }
}

#[test]
fn one_shot_hooks_take_and_return_tables() {
    let setup = Setup::new();
    let code = r#"
        local json = require("plugset.json")
        print("this must not reach the protocol")
        function auth(m) return { request = { headers = { Authorization = m.api .. tostring(m.params.user) } } } end
        function request_middleware(m) return { request = { headers = { ["X-Size"] = #m.request.body, ["X-Gone"] = json.null } } } end
        function response_middleware(m)
          return { response = { body = { id = "n" .. m.response.body[2].id, none = json.array(), empty = {} } } }
        end
        function loader(m) return { body = "openapi: 3.1.0\nx-from: " .. m.body } end"#;
    let hooks = "hooks: [auth, request-middleware, response-middleware, loader]";
    setup.lua(
        Some(&format!("{hooks}\nloader_content_types: [application/yaml]\nrequired_features: [request.final_body]")),
        code,
    );
    let printed = setup
        .run("call shop/books --plugin mine -d abc -H X-Gone:1")
        .ok()
        .json();
    assert_eq!(printed, json!({"id": "n2", "none": [], "empty": {}}));
    let request = setup.only_request();
    assert_eq!(
        ["authorization", "x-size", "x-gone"].map(|name| request.header(name)),
        [Some("shopnil"), Some("3"), None]
    );
    setup.api(json!({"spec_files": [setup.sandbox.write("routes.txt", "routes")]}));
    assert_eq!(
        setup.run("call --spec shop --plugin mine").ok().json()["x-from"],
        "routes"
    );
}

#[test]
fn listed_commands_use_the_hosts_services() {
    let setup = Setup::new();
    let code = r#"function command(args, host)
        if host.command == "quit" then os.exit(4) end
        local response = assert(host.http({ uri = host.apis()[1] .. args[1], timeout = 1e1 }))
        print(response.status, host.config({ plugin = "p" }).plugin_config.level, host.prompt("?"), host.api_spec("nope"))
        host.print(response.body[1])
        return 3
    end"#;
    setup.lua(
        Some("hooks: [command]\ncommands: [{name: first}, {name: quit}]"),
        code,
    );
    setup.install("mine");
    let outcome = Outcome::with_input(
        &mut setup.sandbox.command(&["run", "restish:first", "/books"]),
        b"typed\n",
    );
    assert_eq!(
        outcome.exits(3).stdout,
        "200\t2\ttyped\tnil\tunknown API \"nope\"\n{\n  \"id\": 1,\n  \"title\": \"A\"\n}\n"
    );
    assert_eq!(
        setup.transcript(&setup.run("run restish:mine quit")),
        "exit 4\n"
    );
    setup
        .run("run restish:first")
        .exits(1)
        .says("main.lua:3: attempt to concatenate");
}

#[test]
fn a_signer_gives_its_certificate_and_is_asked_to_sign() {
    let authority = Authority::generate();
    let setup = Setup::with_server(Server::start_tls(authority.server_config(true)));
    setup.sandbox.write("ca.pem", authority.pem());
    setup
        .sandbox
        .write("client.der", authority.issue("client.example.com").0);
    let code = "function tls_signer(m)
        return io.open(m.params.file, 'rb'):read('a'), function(sign) return nil, #sign.digest .. ' bytes, hash ' .. sign.hash end
    end";
    setup.lua(Some("hooks: [tls-signer]"), code);
    let line = "call shop/books --plugin mine --ca-cert ca.pem --tls-signer mine --tls-signer-param file=client.der";
    setup
        .run(line)
        .exits(1)
        .says("mine (tls-signer) reported an error: 48 bytes, hash 6");
}

#[test]
fn mistakes_are_named_with_their_place() {
    let setup = Setup::new();
    for (declaration, code, error) in [
        (
            "hooks: [auth]",
            "function auth() return { headers = { A = 'b' } } end",
            "there is no field `headers` there",
        ),
        (
            "hooks: [auth]",
            "function auth() return { request = { headers = 'a' } } end",
            "`request.headers` must be a map, not text",
        ),
        (
            "hooks: [auth]",
            "function auth() local t = {} t.t = t return t end",
            "it is nested more than 16 deep",
        ),
        (
            "hooks: [auth]",
            "function auth() return nil, 'log in first' end",
            "log in first",
        ),
        (
            "hooks: [auth]",
            "function auth()\nerror('boom') end",
            "main.lua:2: boom",
        ),
        ("hooks: [auth]", "", "`auth`"),
        (
            "hooks:\n - oauth",
            "",
            "restish.yaml:2:4: `oauth` in `hooks` is not a supported hook",
        ),
        (
            "hooks: [formatter]",
            "",
            "the `formatter` hook needs `formatter_names`",
        ),
        (
            "hooks: [auth]\nhook_timeouts: {auth: 30}",
            "",
            "`30` is not a duration such as `90s`",
        ),
        (
            "hooks: [auth]\nhook_timeouts: {auth: 1s}",
            "function auth() while true do end end",
            "mine (auth) did not finish within 1s",
        ),
        (
            "hooks: [command]\ncommands: [{name: get}]",
            "",
            "restish.yaml:2:19: the command name `get` is one of Restish's own",
        ),
    ] {
        setup.lua(Some(declaration), code);
        setup
            .run("call shop/books --plugin mine")
            .exits(1)
            .says(error);
    }
    assert!(setup.server.take_requests().is_empty());
}
