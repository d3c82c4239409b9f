//! Ordinary programs, as a scenario's commands.

use super::{EARTH_AND_MARS, run, run_on_earth};
use crate::harness::Scratch;

#[test]
fn sleep_and_date_live_from_a_fixed_date_whatever_the_time_scale() {
    let scratch = Scratch::new();
    let script = "date -u +%FT%T; sleep 2400; date -u +%FT%T; echo $LIGHTLAG_TIME_SCALE";
    let finished = run_on_earth(&scratch, script, &["--set", "time_scale=360"]).exits(0);
    assert_eq!(
        scratch.read("out/logs/earth/it.log"),
        "2030-01-01T00:00:01\n2030-01-01T00:40:01\n1\n"
    );
    assert_eq!(scratch.events("out", "command_ended")[0]["t_ns"], 2_400_000_000_000_i64);
    assert!(finished.stdout.contains("times real time, in "), "{}", finished.stdout);
    let clock = &scratch.summary("out")["virtual_clock"];
    assert_eq!(clock["tcp_paced_s"], 0.0);
    assert!(
        clock["speed_up"].as_f64() > Some(1.0) && clock["held_back_by"][0]["cause"].is_string()
    );

    // The results' scenario has the clock, and their events have its figures.
    assert!(scratch.read("out/scenario.yaml").contains("clock: virtual"));
    scratch.lightlag(&["report", "out"]).exits(0);
    assert_eq!(&scratch.summary("out")["virtual_clock"], clock);
}

#[test]
#[ignore = "needs ping"]
fn ping_sees_a_round_trip_of_forty_minutes_needs_ping() {
    let scratch = Scratch::new();
    run_on_earth(&scratch, "ping -c 2 -i 600 -W 3000 mars", &[]).exits(0);
    let log = scratch.read("out/logs/earth/it.log");
    assert_eq!(log.matches("time=2400001 ms").count(), 2, "{log}");
}

const ECHO: &str = "
import socket, sys, threading, time

udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.bind(('', 7))
if sys.argv[1] == 'mars':
    udp.sendto(*udp.recvfrom(9))
    sys.exit()

answered, timeouts = threading.Event(), 0

def listen():
    global timeouts
    udp.settimeout(700)
    while not answered.is_set():
        try:
            udp.recv(9)
            answered.set()
        except socket.timeout:
            timeouts += 1

threading.Thread(target=listen).start()
began = time.monotonic()
udp.sendto(b'hello', ('mars', 7))
print(answered.wait(60), answered.wait(3600), timeouts, round(time.monotonic() - began))
";

#[test]
#[ignore = "needs python"]
fn threads_and_socket_timeouts_see_it_too_needs_python() {
    let scratch = Scratch::new();
    scratch.write("echo.py", ECHO);
    let command = |node| format!("{{name: it, node: {node}, run: python3 echo.py {node}}}");
    let yaml = format!("{EARTH_AND_MARS}commands: [{}, {}]", command("earth"), command("mars"));
    run(&scratch, &yaml, &[]).exits(0);
    assert_eq!(scratch.read("out/logs/earth/it.log"), "False True 3 2400\n");
}

#[test]
fn nodes_that_share_a_named_pipe_take_no_time_over_it() {
    let scratch = Scratch::new();
    let yaml = format!(
        r#"{EARTH_AND_MARS}
commands:
  - {{name: make, node: earth, run: 'cd "$LIGHTLAG_SCENARIO_DIR"; mkfifo pipe'}}
  - {{name: it, node: mars, at: 1s, run: 'while read -r sent; do echo $(($(date +%s%N) - sent)); done <"$LIGHTLAG_SCENARIO_DIR/pipe"'}}
  - {{name: it, node: earth, at: 1s, run: 'for n in $(seq 20); do date +%s%N; sleep 1; done >"$LIGHTLAG_SCENARIO_DIR/pipe"'}}
"#
    );
    run(&scratch, &yaml, &[]).exits(0);
    assert_eq!(scratch.read("out/logs/mars/it.log"), "0\n".repeat(20));
}
