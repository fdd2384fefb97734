// A function from `&'b T` to `&'b U` may assume that the lifetimes in `T` and `U` outlast `'b`, and
// so may return a borrow that lives only as long as they do. The mapped guard must not outlive it.

use std::marker::PhantomData;
use std::sync::Arc;
use waitline::guard::{ExclusiveGuard, SharedGuard};
use waitline::*;

// The lifetime is in the source type, which mapping forgets.

fn swap_in<'s>(text: &'s str) -> impl for<'b> FnOnce(&'b &'s ()) -> &'b str {
    move |_| text
}

fn try_swap_in<'s>(text: &'s str) -> impl for<'b> FnOnce(&'b &'s ()) -> Option<&'b str> {
    move |_| Some(text)
}

fn read(guard: RwLockReadGuard<'static, &'static ()>, text: String) -> impl Sized + 'static {
    SharedGuard::map(guard, swap_in(&text)) //~ `text` | borrow
}

fn tried(guard: RwLockReadGuard<'static, &'static ()>, text: String) -> impl Sized + 'static {
    SharedGuard::try_map(guard, try_swap_in(&text)).ok() //~ `text` | borrow
}

fn owned(guard: OwnedRwLockReadGuard<&'static ()>, text: String) -> impl Sized + 'static {
    SharedGuard::map(guard, swap_in(&text)) //~ `text` | borrow
}

fn whole(guard: ReentrantLockGuard<'static, &'static ()>, text: String) -> impl Sized + 'static {
    SharedGuard::map(guard, swap_in(&text)) //~ `text` | borrow
}

fn part(guard: MappedReentrantGuard<'static, &'static ()>, text: String) -> impl Sized + 'static {
    SharedGuard::map(guard, swap_in(&text)) //~ `text` | borrow
}

fn downgraded<'s>(guard: OwnedRwLockWriteGuard<&'s ()>, text: &'s str) {
    ExclusiveGuard::try_downgrade_map(guard, try_swap_in(text)); //~ `'s` must outlive `'static`
}

// A guard that can write is invariant, but an earlier mapping can bring the lifetime in.

fn bring_in<'s>(_: &mut ()) -> &mut [&'s ()] {
    &mut []
}

fn swap_in_mut<'s>(text: &'s mut str) -> impl for<'b> FnOnce(&'b mut [&'s ()]) -> &'b mut str {
    move |_| text
}

fn written(guard: MutexGuard<'static, ()>, mut text: String) -> impl Sized + 'static {
    let guard = ExclusiveGuard::map(guard, bring_in);
    ExclusiveGuard::map(guard, swap_in_mut(&mut text)) //~ `text` | borrow
}

fn written_owned(guard: OwnedMutexGuard<()>, mut text: String) -> impl Sized + 'static {
    let guard = ExclusiveGuard::map(guard, bring_in);
    ExclusiveGuard::map(guard, swap_in_mut(&mut text)) //~ `text` | borrow
}

// The lifetime is in the target type, where a covariant guard can then lengthen it.

struct Contra<'s>(PhantomData<fn(&'s ())>);

fn point_at<'s>(part: &'s Contra<'s>) -> impl for<'b> FnOnce(&'b ()) -> &'b Contra<'s> {
    move |_| part
}

fn lengthened(lock: &'static RwLock<()>) -> RwLockReadGuard<'static, Contra<'static>> {
    let local = Contra(PhantomData);
    SharedGuard::map(lock.read().block(), point_at(&local)) //~ `local` | borrow
}

fn lengthened_owned(lock: Arc<RwLock<()>>) -> OwnedRwLockReadGuard<(), Contra<'static>> {
    let local = Contra(PhantomData);
    SharedGuard::map(lock.read_owned().block(), point_at(&local)) //~ `local` | borrow
}

fn downgraded_to(lock: &'static RwLock<()>) -> RwLockReadGuard<'static, Contra<'static>> {
    let local = Contra(PhantomData);
    ExclusiveGuard::downgrade_map(lock.write().block(), point_at(&local)) //~ `local` | borrow
}

fn owned_downgraded_to(lock: Arc<RwLock<()>>) -> OwnedRwLockReadGuard<(), Contra<'static>> {
    let (guard, local) = (lock.write_owned().block(), Contra(PhantomData));
    ExclusiveGuard::downgrade_map(guard, point_at(&local)) //~ `local` | borrow
}
