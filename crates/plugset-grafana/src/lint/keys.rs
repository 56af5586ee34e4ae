//! The keys of `plugin.json` and their types. [`Unread`] marks those that Grafana never decodes.

use plugset_lint::shape::Shape::{
    self, Any, Closed, Flag, Integer, List, ListOr, Map, Number, Open, Text, Unread,
};
use plugset_lint::shape::{TEXTS, key, required, unlisted};

const BUILD: Shape = Closed(&[
    key("time", Integer),
    key("repo", Unread(&Text)),
    key("branch", Unread(&Text)),
    key("hash", Unread(&Text)),
    key("number", Unread(&Number)),
    key("pr", Unread(&Number)),
    key("build", Unread(&Number)),
]);

const INFO: Shape = Closed(&[
    required("version", Text),
    required("updated", Text),
    required("keywords", TEXTS),
    required(
        "logos",
        Closed(&[required("small", Text), required("large", Text)]),
    ),
    key("description", Text),
    key(
        "author",
        Closed(&[
            key("name", Text),
            key("url", Text),
            key("email", Unread(&Text)),
        ]),
    ),
    key(
        "links",
        List(&Closed(&[
            key("name", Text),
            key("url", Text),
            unlisted("target", Unread(&Text)),
        ])),
    ),
    key(
        "screenshots",
        List(&Closed(&[key("name", Text), key("path", Text)])),
    ),
    key("build", BUILD),
]);

const DEPENDENCY: Shape = Open(
    &[
        required("id", Text),
        required("name", Text),
        required("type", Text),
        key("version", Unread(&Text)),
    ],
    &Any,
);

const DEPENDENCIES: Shape = Closed(&[
    required("grafanaDependency", Text),
    key("grafanaVersion", Text),
    key("plugins", List(&DEPENDENCY)),
    key("extensions", Open(&[key("exposedComponents", TEXTS)], &Any)),
]);

const INCLUDE: Shape = Open(
    &[
        required("type", Text),
        key("name", Text),
        key("path", Text),
        key("uid", Text),
        key("slug", Text),
        key("component", Text),
        key("icon", Text),
        key("role", Text),
        key("action", Text),
        key("addToNav", Flag),
        key("defaultNav", Flag),
    ],
    &Any,
);

const NAMED_CONTENT: [plugset_lint::shape::Key; 2] = [key("name", Text), key("content", Text)];
pub(super) const JWT_PARAMETERS: [&str; 3] = ["token_uri", "client_email", "private_key"];

const ROUTE: Shape = Closed(&[
    required("path", Text),
    key("method", Text),
    key("url", Text),
    key("urlParams", List(&Closed(&NAMED_CONTENT))),
    key("headers", List(&Open(&NAMED_CONTENT, &Any))),
    key("body", Unread(&Map(&Any))),
    key("reqSignedIn", Unread(&Flag)),
    key("reqRole", Text),
    key("reqAction", Text),
    unlisted("authType", Text),
    key(
        "tokenAuth",
        Closed(&[
            key("url", Text),
            key("scopes", TEXTS),
            key("params", Map(&Text)),
        ]),
    ),
    key(
        "jwtTokenAuth",
        Open(
            &[
                key("url", Text),
                key("scopes", TEXTS),
                key("params", Map(&Text)),
            ],
            &Any,
        ),
    ),
]);

const PERMISSIONS: Shape = List(&Closed(&[key("action", Text), key("scope", Text)]));
const ROLE: Shape = Closed(&[
    key("name", Text),
    key("description", Text),
    key("permissions", PERMISSIONS),
]);

const ADDED: Shape = List(&Open(
    &[
        required("targets", TEXTS),
        required("title", Text),
        key("description", Text),
    ],
    &Any,
));
const OFFERED: Shape = List(&Open(
    &[
        required("id", Text),
        key("title", Text),
        key("description", Text),
    ],
    &Any,
));
const EXTENSIONS: Shape = Open(
    &[
        key("addedLinks", ADDED),
        key("addedComponents", ADDED),
        key("addedFunctions", ADDED),
        key("exposedComponents", OFFERED),
        key("extensionPoints", OFFERED),
    ],
    &Any,
);
const OLD_EXTENSIONS: Shape = List(&Open(
    &[
        key("extensionPointId", Text),
        key("type", Text),
        key("title", Text),
        key("description", Text),
    ],
    &Any,
));

pub(super) const QUERY_OPTIONS: [&str; 3] = ["maxDataPoints", "minInterval", "cacheTimeout"];

pub(super) const MANIFEST: Shape = Closed(&[
    key("id", Text),
    key("type", Text),
    required("name", Text),
    required("info", INFO),
    required("dependencies", DEPENDENCIES),
    key("$schema", Unread(&Text)),
    key("pascalName", Unread(&Text)),
    key("state", Text),
    key("category", Text),
    key("buildMode", Text),
    key("executable", Text),
    key("backend", Flag),
    key("builtIn", Flag),
    key("hideFromList", Flag),
    key("preload", Flag),
    key("autoEnabled", Flag),
    key("skipDataQuery", Flag),
    key("alerting", Flag),
    key("annotations", Flag),
    key("logs", Flag),
    key("metrics", Flag),
    key("streaming", Flag),
    key("tracing", Flag),
    key("multiValueFilterOperators", Flag),
    key("queryOptions", Map(&Flag)),
    key(
        "enterpriseFeatures",
        Unread(&Open(&[key("healthDiagnosticsErrors", Flag)], &Any)),
    ),
    key("includes", List(&INCLUDE)),
    key("routes", List(&ROUTE)),
    key(
        "roles",
        List(&Closed(&[key("role", ROLE), key("grants", TEXTS)])),
    ),
    key("iam", Open(&[key("permissions", PERMISSIONS)], &Any)),
    key("extensions", ListOr(&OLD_EXTENSIONS, &EXTENSIONS)),
    unlisted("languages", TEXTS),
    unlisted("mixed", Flag),
    unlisted("suggestions", Unread(&Flag)),
    unlisted("docsPath", Unread(&Text)),
    unlisted("aliasIDs", TEXTS),
    unlisted(
        "actionSets",
        List(&Open(&[key("action", Text), key("actions", TEXTS)], &Any)),
    ),
    unlisted("explore", Flag),
    unlisted("tables", Flag),
    unlisted("sdk", Flag),
]);
