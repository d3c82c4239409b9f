//! Time stands still while anything can run, and sleepers wake in one order.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream, UdpSocket};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use crate::rig::*;

/// Starts a thread that would move the clock at every chance.
fn tempt_the_clock() {
    spawn(|| {
        loop {
            sleep(Duration::from_nanos(1));
        }
    });
}

fn takes_no_time(work: impl FnOnce()) {
    tempt_the_clock();
    takes(Duration::ZERO, work);
}

on_the_clock! {
    computing_takes_no_time => takes_no_time(|| {
        let until = read(libc::CLOCK_THREAD_CPUTIME_ID) + Duration::from_millis(50);
        while read(libc::CLOCK_THREAD_CPUTIME_ID) < until {}
    });
    the_disk_takes_no_time => takes_no_time(|| {
        let mut file = tempfile::tempfile_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        for _ in 0..10 {
            file.write_all(&[1; 100_000]).and_then(|()| file.sync_all()).unwrap();
        }
    });
    starting_programs_takes_no_time => takes_no_time(|| {
        // As a node's init does, this process adopts the orphans.
        nix::sys::prctl::set_child_subreaper(true).unwrap();
        let script = "for n in 1 2 3 4 5 6 7 8 9; do (/bin/true &) | cat; done";
        assert!(std::process::Command::new("sh").args(["-c", script]).status().unwrap().success());
    });
    // A parent reaps with its state already set to sleeping.
    reaping_takes_no_time => takes_no_time(|| {
        let script = "n=0; while [ $((n += 1)) -lt 500 ]; do (:); done";
        assert!(std::process::Command::new("sh").args(["-c", script]).status().unwrap().success());
    });
    waking_new_threads_takes_no_time => takes_no_time(|| {
        for _ in 0..200 {
            let (sender, receiver) = mpsc::channel();
            spawn(move || sender.send(()));
            receiver.recv().unwrap();
        }
    });
    packets_within_a_node_take_no_time => takes_no_time(|| {
        let [ours, theirs] = [0, 0].map(|port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).unwrap());
        ours.connect(theirs.local_addr().unwrap()).unwrap();
        spawn(move || {
            while let Ok((_, from)) = theirs.recv_from(&mut []) {
                theirs.send_to(&[], from).unwrap();
            }
        });
        (0..2000).for_each(|_| _ = ours.send(&[]).and_then(|_| ours.recv(&mut [])).unwrap());
    });
    sleepers_due_together_wake_one_at_a_time_in_the_order_of_their_birth => {
        let (woken, due) = (Arc::new(Mutex::new(Vec::new())), Instant::now() + HOUR);
        for number in 0..20 {
            let woken = Arc::clone(&woken);
            spawn(move || {
                // The last to be born is the first to set its deadline.
                sleep(Duration::from_secs(20 - number));
                sleep(due - Instant::now());
                woken.lock().unwrap().push(number);
                std::thread::yield_now();
                woken.lock().unwrap().push(number);
            });
        }
        sleep(2 * HOUR);
        assert_eq!(*woken.lock().unwrap(), Vec::from_iter((0..40).map(|turn| turn / 2)));
    };
}

#[test]
fn tcp_keeps_the_hosts_pace_only_while_it_waits_for_the_kernel() {
    let outcome = inside(|| {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let mut ours = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (mut theirs, began) = (listener.accept().unwrap().0, Instant::now());
        // The kernel holds a corked byte for 200 ms of its own time.
        let fd = std::os::fd::AsRawFd::as_raw_fd(&ours);
        unsafe { libc::setsockopt(fd, libc::IPPROTO_TCP, libc::TCP_CORK, [1].as_ptr().cast(), 4) };
        theirs.set_read_timeout(Some(HOUR)).unwrap();
        ours.write_all(b"x").and_then(|()| theirs.read_exact(&mut [0])).unwrap();
        assert!(began.elapsed() < Duration::from_secs(1), "{:?}", began.elapsed());
        sleep(HOUR);
    });
    for usage in outcome.into_iter().map(Result::unwrap) {
        assert!(usage.paced + usage.behind >= Duration::from_millis(150), "{usage:?}");
    }
}
