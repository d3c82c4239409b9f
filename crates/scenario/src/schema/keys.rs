//! Every key of a scenario, with the line that an editor shows for it.

use super::Shape::{self, *};
use super::{Key, Section};
use crate::vocabulary::{self, words};

const fn key(name: &'static str, shape: Shape, about: &'static str) -> Key {
    Key { name, shape, about }
}

const fn section(title: &'static str, keys: &'static [&'static [Key]]) -> Section {
    Section { title, keys, short: &[], has_router_options: false }
}

pub(crate) const SCENARIO: Shape = Map(&section("a scenario", &[&[
    key("name", Text, "Shown in results. Default: the file's name."),
    key("start", Time, "Where in the plan to begin."),
    key("duration", Time, "From `start`. Default: until the last contact's data has arrived."),
    key("end_early", Flag, "Lets `run` end once nothing is left to do. Default: if no duration is given."),
    key("horizon", Time, "The plan time up to which routers plan."),
    key("time_scale", Number, "Plan seconds per wall second. Default: 1."),
    key("clock", Word(|| words(vocabulary::CLOCKS)), "What `run` lives by. `virtual` ignores time_scale. Default: wall."),
    key("seed", Integer, "The source of all randomness. Default: 1."),
    key("folder", Text, "Where relative paths start. Default: this file's folder."),
    key("tolerance", Map(&TOLERANCE), "How far the emulator may stray before the run exits 3."),
    key("defaults", Map(&DEFAULTS), "Settings for every node, and under `link` for every link."),
    key("nodes", Named(&Map(&NODE)), "The nodes, by name. A plan's nodes need no entry."),
    key("links", List(&Map(&LINK)), "Links and their contacts, or settings for a plan's links."),
    key("plan", Map(&PLAN), "A contact plan, beside or in place of `links`."),
    key("traffic", List(&Map(&FLOW)), "The flows of bundles."),
    key("faults", List(&Map(&FAULT)), "What goes wrong without the routers being told."),
    key("plan_updates", List(&Map(&UPDATE)), "Changes of plan that spread from one node."),
    key("commands", List(&Map(&COMMAND)), "Shell commands to run inside nodes."),
    key("expect", List(&Map(&EXPECTATION)), "What the run must show to exit 0."),
]]));

const TOLERANCE: Section = section("`tolerance`", &[&[
    key("lateness", Time, "The 99th percentile of packet lateness, in wall time. Default: 10ms."),
    key("drops", Integer, "Packets that the emulator itself may drop. Default: 0."),
    key("spin", Time, "The processor time for which one process may keep a virtual clock still. Default: 20s."),
]]);

const DEFAULTS: Section = section("`defaults`", &[
    NODE_SETTINGS,
    &[key("link", Map(&section("`defaults.link`", &[SPEED, LINK_SETTINGS])), "For every link.")],
]);

const NODE: Section = section("a node", &[
    &[key("id", Integer, "The ipn node number. Default: the plan's, or the lowest that is free.")],
    NODE_SETTINGS,
]);

const NODE_SETTINGS: &[Key] = &[
    key("stack", STACK_SHAPE, "The software under test. Default: builtin."),
    key("endpoints", List(&Integer), "The ipn service numbers that your own applications use."),
    key("router", Map(&ROUTER), "The built-in node's routing algorithm. Default: sabr."),
    key("storage", Size, "Room for bundles. Default: unlimited."),
    key("when_full", Word(|| words(vocabulary::WHEN_FULL)), "What a full store drops."),
    key("persist", Flag, "Whether stored bundles outlive a restart."),
    key("static_routes", List(&Map(&STATIC_ROUTE)), "Routes that come before the router's own."),
    key("gateways", List(&Map(&GATEWAY)), "Where to send what the router has no route for."),
    key("custody", Map(&CUSTODY), "How the node takes custody."),
];

pub(crate) const STACK_SHAPE: Shape = Map(&STACK);

const STACK: Section = Section { short: &["name"], ..section("`stack`", &[&[
    key("name", Word(|| words(&vocabulary::STACKS)), "Which stack."),
    key("file", Text, "A YAML file of these keys. Those beside `file` replace the file's."),
    key("path", Text, "The folder of its programs, if they are not on PATH."),
    key("routing", Word(|| words(vocabulary::DTN7_ROUTING)), "dtn7: its routing strategy."),
    key("config", Any, "Additions to its generated configuration, by part."),
    key("driver", Text, "A program that runs any other stack, told what to do over JSON lines."),
    key("profile", Map(&PROFILE), "What a stack with a `driver` or a `command` can do."),
    key("folder", Text, "Its LIGHTLAG_STACK_DIR. Default: the folder of `file`, or the scenario's."),
    key("command", Text, "Starts any other stack, and stays in the foreground."),
    key("ready", Text, "Tried until it succeeds."),
    key("begin", Text, "Run once, when the epoch is known."),
    key("send", Text, "Run for each bundle."),
    key("receive", Text, "Runs throughout, and puts each delivered payload in the inbox."),
    key("contact", Text, "Run when a link opens or closes."),
]]) };

const PROFILE: Section = section("`profile`", &[&[
    key("title", Text, "What messages call the stack."),
    key("layers", List(&Word(|| words(vocabulary::LAYERS))), "Its convergence layers. Default: its neighbour's."),
    key("knows_plan", Flag, "It routes by the contact plan. Default: true."),
    key("follows_links", Flag, "It is told when a link really opens or closes."),
    key("replicates", Flag, "It spreads copies by design. Default: false."),
    key("floods", Flag, "It gives a copy to every neighbour that lacks one. Default: false."),
    key("forwards", Flag, "It sends bundles on at all. Default: true."),
    key("honours_priority", Flag, "It sends urgent bundles first. Default: true."),
    key("honours_storage", Flag, "It heeds `storage` and `persist`. Default: true."),
    key("fragments", Flag, "It splits a bundle that is too large for a contact or a datagram. Default: true."),
    key("accepts_fragments", Flag, "It takes fragments from a neighbour. Default: true."),
    key("reassembles", Flag, "It joins the fragments that are for it. Default: true."),
    key("reads_aggregated_blocks", Flag, "It reads several bundles from one LTP block. Default: false."),
    key("enforces_transfer_mru", Flag, "The transfer MRU that it announces in TCPCLv4 is a limit. Default: true."),
    key("largest_payload", Size, "The most that it sends, relays or delivers."),
    key("largest_submission", Size, "The most that it takes from an application."),
    key("largest_udp_payload", Size, "The most that it sends over UDP."),
    key("reaction", Time, "The wall time that it may take to act on a contact or a bundle. Default: 1s."),
    key("memory", Size, "What an idle node's stack takes. Default: 10MB."),
]]);

const ROUTER: Section = Section { short: &["name"], has_router_options: true, ..section("`router`", &[&[
    key("name", Word(vocabulary::routers), "The algorithm. Its options stand beside it."),
    key("command", Text, "A program that routes, asked over JSON lines."),
]]) };

const STATIC_ROUTE: Section = section("a static route", &[&[
    key("to", Text, "The destination. Default: every one that has no static route of its own."),
    key("via", Text, "The neighbour to send to."),
]]);

const GATEWAY: Section = section("a gateway", &[&[
    key("first", Text, "The group's lowest node number, or that node's name."),
    key("last", Text, "The group's highest node number, or that node's name. Default: `first`."),
    key("via", Text, "The node that knows how to reach the group."),
]]);

const CUSTODY: Section = section("`custody`", &[&[
    key("refuse_until", Time, "The node refuses custody of others' bundles before this time."),
    key("timeout", Time, "How long to wait for a custody signal. Default: from the plan."),
]]);

const ENDS: &[Key] = &[
    key("between", List(&Text), "Two nodes, for both directions."),
    key("from", Text, "The sender, for one direction."),
    key("to", Text, "The receiver, for one direction."),
];

const SPEED: &[Key] = &[
    key("rate", Rate, "With its unit, as in 512kbit/s."),
    key("delay", Time, "The one-way light time. Default: 0s."),
];

const LABELS: &[Key] = &[
    key("type", Text, "A label, such as high_dl, to which a flow can be restricted."),
    key("confidence", Share, "How sure the plan is of the contact. It is not a loss rate."),
];

const EVERY: &[Key] = &[key("every", Time, "The period with which the contacts repeat.")];

const WINDOW: &[Key] = &[
    key("start", Time, "When the contact begins, in plan time."),
    key("end", Time, "When it ends, in plan time. Default: never."),
];

const LINK_SETTINGS: &[Key] = &[
    key("protocol", Word(|| words(vocabulary::PROTOCOLS)), "Default: the best that both ends speak."),
    key("loss", Share, "The chance that a packet is lost."),
    key("ber", Share, "The chance that a bit is wrong, as in 1e-6."),
    key("jitter", Time, "Each packet's delay varies by up to this much, either way."),
    key("queue", Size, "The transmit queue. Default: from the rate."),
    key("mtu", Size, "The largest IP packet. Default: 1500."),
    key("discovered", Flag, "Routers are not told of its contacts, and learn of each as it opens."),
];

const LINK: Section = section("a link", &[
    ENDS,
    SPEED,
    &[key("contacts", List(&Map(&CONTACT)), "When it is open. Default: always, or as the plan says.")],
    EVERY,
    LABELS,
    LINK_SETTINGS,
]);

const CONTACT: Section =
    Section { short: &["start", "end"], ..section("a contact", &[WINDOW, SPEED, EVERY, LABELS]) };

const PLAN: Section = Section { short: &["file"], ..section("`plan`", &[&[
    key("file", Text, "The planned contacts: what routers are told."),
    key("text", Text, "The content of such a file, in its place."),
    key("actual", Text, "A file of what the links really do. Default: the plan."),
    key("actual_text", Text, "The content of such a file, in its place."),
    key("format", Word(vocabulary::plan_formats), "Default: detected."),
    key("rate", Rate, "For formats that have none."),
    key("tag", Text, "Which tagged section of a combined ION file to read."),
    key("epoch", Text, "The UTC date of plan time zero, for files with dates. Default: the first."),
    key("discovered", Flag, "Routers are not told, and learn of contacts as they open."),
]]) };

const FLOW: Section = Section { short: &["file"], ..section("a flow", &[&[
    key("name", Text, "For expectations and results. Default: flow-1, flow-2 and so on."),
    key("from", List(&Text), "The source, or several. 7..31 is the nodes with those numbers."),
    key("to", List(&Text), "The destination, or several."),
    key("start", Time, "When the first bundle is created. Default: the scenario's start."),
    key("count", Integer, "Bundles for each pair. Default: 1, or with `every` no limit."),
    key("every", Time, "The time between bundles. Default: all at once."),
    key("until", Time, "No bundle is created at this time or later."),
    key("file", Text, "A CSV file of bundles: time, from, to, and optional size, priority, lifetime."),
    key("text", Text, "The content of such a file, in its place."),
    key("size", Size, "The payload. Default: 1kB."),
    key("lifetime", Time, "Default: 30d."),
    key("priority", Word(|| words(vocabulary::PRIORITIES)), "Default: normal."),
    key("critical", Flag, "Copied to every neighbour that has a route."),
    key("custody", Flag, "Asks each node to take custody."),
    key("services", List(&Integer), "The ipn service numbers of both ends. Default: [1, 2]."),
    key("restrictions", List(&Map(&RESTRICTION)), "Link types on which it may leave a node."),
]]) };

const RESTRICTION: Section = section("a restriction", &[&[
    key("node", Text, "Where it applies."),
    key("types", List(&Text), "The flow leaves that node only on contacts of these types."),
]]);

const FAULT: Section = section("a fault", &[&[
    key("link", List(&Text), "Two nodes between which nothing passes."),
    key("node", Text, "A node that is killed, and started afresh at the end."),
    key("from", Time, "In plan time. Default: the scenario's start."),
    key("until", Time, "In plan time. Default: for good."),
]]);

const UPDATE: Section = section("a plan update", &[&[
    key("at", Time, "When the node is told, in plan time. Default: the scenario's start."),
    key("node", Text, "The node that is told."),
    key("add", List(&Map(&section("a new contact", &[ENDS, WINDOW, SPEED, LABELS]))), "New contacts."),
    key("remove", List(&Map(&REMOVAL)), "Planned contacts that will not happen."),
]]);

const REMOVAL: Section =
    section("a cancelled contact", &[ENDS, &[key("start", Time, "When it was to begin.")]]);

const COMMAND: Section = section("a command", &[&[
    key("name", Text, "Its output goes to logs/NODE/NAME.log. Default: command-1 and so on."),
    key("node", Text, "Where it runs."),
    key("at", Time, "In plan time. Default: the scenario's start."),
    key("run", Text, "Given to `sh -c`."),
]]);

const EXPECTATION: Section = section("an expectation", &[&[
    key("flow", Text, "Its name, or an application's as in ipn:1.5>ipn:3.5. Default: all traffic."),
    key("seq", List(&Text), "Only these bundles, as in 3 or [1-5, 9]."),
    key("delivered", Text, "At least this many arrive: a count or a percentage. 0 means none."),
    key("max_delivered", Text, "At most this many arrive: a count or a percentage."),
    key("max_latency", Time, "For each delivered bundle."),
    key("min_latency", Time, "For each delivered bundle."),
    key("max_mean_latency", Time, "Over the delivered bundles."),
    key("path", List(&Text), "Each delivered bundle's path, as in sat>gs>moc or [sat, gs, moc]."),
    key("hops", Integer, "Each delivered bundle took just this many hops."),
    key("max_hops", Integer, "For each delivered bundle."),
    key("min_hops", Integer, "For each delivered bundle."),
    key("max_duplicates", Integer, "Deliveries beyond each bundle's first."),
    key("max_findings", Map(&FINDINGS), "A count for all kinds together, or a count for each kind."),
    key("command", Text, "The name of a command, which must end by itself before the run does."),
    key("node", Text, "Only that node's command. Default: every node's of that name."),
    key("exit", Integer, "The command's exit status. Default: 0."),
    key("output", Text, "A regular expression that some part of the command's output matches."),
]]);

const FINDINGS: Section = Section { short: &["any"], ..section("`max_findings`", &[&[
    key("any", Integer, "All kinds together."),
    key("missed_delivery", Integer, "A bundle could have arrived and did not."),
    key("late", Integer, "A bundle arrived later than it could have."),
    key("loop", Integer, "A bundle came back to a node."),
    key("needless_hops", Integer, "A bundle took more hops than it needed."),
    key("outside_contact", Integer, "A node sent outside a planned contact."),
    key("forwarded_expired", Integer, "A node forwarded a bundle after its expiry."),
    key("duplicate_delivery", Integer, "A bundle was delivered more than once."),
    key("priority_inversion", Integer, "A bundle left before a more urgent one."),
    key("payload_changed", Integer, "A payload arrived changed."),
    key("stuck", Integer, "A bundle was stuck at the end."),
    key("idle_contact", Integer, "A usable contact stood idle while a node held a bundle."),
]]) };
