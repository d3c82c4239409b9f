//! Bundles over UDP, one to a datagram (RFC 7122).

use bytes::Bytes;
use lightlag_plan::PlanTime;
use lightlag_wire::Encoded;

use crate::datagram::{LARGEST, on_the_link};
use crate::departures::Departures;
use crate::pacer::Pacer;
use crate::{Client, DatagramLayer, Datagrams, LinkUse, Path, earliest};

/// What a sender may put in a datagram to show that it is alive (RFC 7122, 3.4).
const KEEPALIVE: [u8; 4] = [0; 4];

/// The UDP layer towards one neighbour. `T` is the client's name for a transfer.
#[derive(Debug)]
pub struct Udp<T> {
    mtu: u16,
    pacer: Pacer,
    /// The transfer in progress, and its next datagram.
    current: Option<(T, Encoded)>,
    departures: Departures<T>,
}

impl<T> Udp<T> {
    /// A layer whose link is closed.
    pub fn new(path: Path) -> Self {
        let (pacer, departures) = (Pacer::new(path), Departures::new(&path));
        Self { mtu: path.mtu, pacer, current: None, departures }
    }

    /// The outward link has opened.
    pub fn open(&mut self) {
        self.pacer.open();
    }

    /// When to call `transmit` next.
    pub fn deadline(&self) -> Option<PlanTime> {
        earliest([self.pacer.wake(), self.departures.deadline()])
    }

    /// Sends one datagram, or gives `None` if none can go now.
    fn step(
        &mut self,
        now: PlanTime,
        client: &mut impl Client<Transfer = T>,
        out: &mut Datagrams,
    ) -> Option<()> {
        if self.current.is_none() {
            let outgoing = client.next_bundle(self.pacer.wants_bundle(now, client)?)?;
            self.current = Some((outgoing.transfer, outgoing.bundle));
        }
        let length = self.current.as_ref()?.1.len();
        if length > LARGEST {
            client.failed(self.current.take()?.0);
            return None;
        }
        let left_at = self.pacer.admit(now, on_the_link(length, self.mtu), client)?;
        let (transfer, datagram) = self.current.take()?;
        out.push(|bytes| datagram.copy_to(0..length, bytes));
        match client.next_fragment() {
            Some(fragment) => self.current = Some((transfer, fragment)),
            None => self.departures.push(left_at, transfer),
        }
        Some(())
    }
}

impl<C: Client> DatagramLayer<C> for Udp<C::Transfer> {
    fn receive(&mut self, _: PlanTime, datagram: &[u8], client: &mut C) {
        if !datagram.is_empty() && datagram != KEEPALIVE {
            client.received(Bytes::copy_from_slice(datagram));
        }
    }

    fn transmit(&mut self, now: PlanTime, client: &mut C, out: &mut Datagrams) {
        self.departures.complete(now, client);
        self.pacer.begin();
        while self.step(now, client, out).is_some() {
            if out.is_full() {
                return self.pacer.resume(now);
            }
        }
    }

    fn sent(&mut self, now: PlanTime) {
        self.pacer.sent(now);
    }

    fn usage(&self) -> LinkUse {
        self.pacer.usage()
    }

    fn close(&mut self, now: PlanTime, client: &mut C) {
        self.pacer.close();
        self.departures.cut(now, client);
        if let Some((transfer, _)) = self.current.take() {
            client.failed(transfer);
        }
    }
}
