//! A record's headers, safely: rdkafka panics on a name that is not UTF-8, and has no other way to it.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use rdkafka::{
    Message,
    message::{Header, Headers},
};

thread_local!(static EXPECTED: Cell<bool> = const { Cell::new(false) });

/// Passes over those with such a name.
pub fn headers(message: &impl Message) -> impl Iterator<Item = Header<'_, &[u8]>> {
    message
        .headers()
        .into_iter()
        .flat_map(|all| (0..all.count()).filter_map(move |index| quietly(|| all.try_get(index))))
}

/// The last one with this name.
pub fn header<'a>(message: &'a impl Message, key: &str) -> Option<&'a [u8]> {
    headers(message).filter(|header| header.key == key).last().map(|header| header.value.unwrap_or_default())
}

fn quietly<T>(call: impl FnOnce() -> Option<T>) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |about| {
            if !EXPECTED.get() {
                usual(about);
            }
        }));
    });
    EXPECTED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    EXPECTED.set(false);
    outcome.ok().flatten()
}
