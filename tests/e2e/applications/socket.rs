//! The built-in node's socket, with uD3TN's own clients and with bytes written out by hand.

use super::{VIRTUAL, chain, outlines};
use crate::harness::Scratch;

#[test]
#[ignore = "needs aap"]
fn ud3tns_clients_send_receive_ping_and_echo_on_both_clocks_needs_aap() {
    let yaml = chain(
        "endpoints: [5, 7]",
        r#"duration: 60s
end_early: true
commands:
  - {name: send, node: rover, run: 'aap-send --socket "$LIGHTLAG_AAP_SOCKET" -a 4 ipn:3.5 "good morning"'}
  - {name: recv, node: earth, run: 'aap-receive --socket "$LIGHTLAG_AAP_SOCKET" -a 5 -c 1'}
  - {name: echo, node: earth, run: 'aap-echo --socket "$LIGHTLAG_AAP_SOCKET" -a 7 & lightlag recv 8; kill $!; wait'}
  - name: ping
    node: rover
    run: aap-ping --socket "$LIGHTLAG_AAP_SOCKET" -a 7 -c 2 -i 0.1 -t 9 ipn:3.7 && echo over | lightlag send ipn:3.8
expect:
  - {command: send}
  - {command: recv, output: good morning}
  - {command: ping}
  - {flow: "ipn:1.4>ipn:3.5", delivered: 1}
  - {flow: "ipn:1.7>ipn:3.7", delivered: 2, path: rover>relay>earth}
  - {flow: "ipn:3.7>ipn:1.7", delivered: 2, path: earth>relay>rover}
"#,
    );
    for clock in ["virtual", "wall"] {
        Scratch::new().run(&yaml, &["--clock", clock]).exits(0);
    }
}

#[test]
#[ignore = "needs python"]
fn requests_are_answered_in_order_and_an_unread_payload_is_kept_needs_python() {
    let scratch = Scratch::new();
    scratch.write("client.py", include_str!("client.py"));
    let yaml = chain(
        "",
        "duration: 5s
commands: [{name: client, node: rover, run: python3 client.py}]
expect: [{command: client}]",
    );
    scratch.run(&yaml, VIRTUAL).exits(0);
    assert_eq!(outlines(&scratch), ["ipn:1.6>ipn:1.5 delivered rover"; 2]);
    let log = scratch.read("out/logs/rover/node.log");
    assert!(log.contains("another application has it") && log.contains("not a message"), "{log}");
}
