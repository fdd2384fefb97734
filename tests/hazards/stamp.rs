//! Makes named tests of scenarios, for groups of subjects.

/// Calls the macro `$then` with `$args` and each subject of the groups. A subject is a group of one.
macro_rules! members {
    // One holder at a time, and the guard's drop lets the next one in.
    (locks => $($then:tt)*) => {
        members!([mutex lock_when semaphore closable many_permits write upgradable_read
            reentrant reentrant_write custom_lock custom_pool] => $($then)*);
    };
    (readers => $($then:tt)*) => { members!([read reentrant_read] => $($then)*); };
    // They also have a small request, which can go in while the subject is shut.
    (sized => $($then:tt)*) => {
        members!([many_permits write upgrade reentrant_write custom_pool] => $($then)*);
    };
    // One at a time in the order of arrival, with no fair form.
    (turns => $($then:tt)*) => { members!([auto_event owned_event take] => $($then)*); };
    // Once open, they stay so for everybody.
    (latches => $($then:tt)*) => {
        members!([latch owned_latch manual_event once_wait once_init future_task wait_group
            closing custom_watch] => $($then)*);
    };
    // They let through only those who are waiting as they open.
    (meetings => $($then:tt)*) => {
        members!([barrier owned_barrier put notify_waiters] => $($then)*);
    };
    // Those that have a fair form.
    (ordered => $($then:tt)*) => {
        members!([locks readers upgrade signal notify_one signal_all] => $($then)*);
    };
    // A waiter's turn never depends on one who came later.
    (first_come => $($then:tt)*) => {
        members!([ordered turns latches meetings notify_first] => $($then)*);
    };
    (all => $($then:tt)*) => { members!([first_come notify_last] => $($then)*); };
    // Left out: an idle upgrade holds a guard, and one signal or notification is meant for one waiter.
    (idle_proof => $($then:tt)*) => {
        members!([locks readers signal_all turns latches meetings] => $($then)*);
    };
    // What a condition can wait with.
    (monitors => $($then:tt)*) => {
        members!([on_mutex on_rwlock on_reentrant on_reentrant_rwlock on_custom] => $($then)*);
    };
    ([$($group:ident)*] => $then:ident $args:tt) => { $(members!($group => $then $args);)* };
    ($subject:ident => $then:ident $args:tt) => { $then!($args $subject); };
}

/// `stamp!(barging [locks] fair [mutex]: a, b)` makes tests such as `a::fair::mutex`.
macro_rules! stamp {
    (@scenario $scenario:ident {$($order:ident $groups:tt)+}) => {
        mod $scenario {
            $(mod $order {
                members!($groups => one_test [$scenario $order]);
            })+
        }
    };
    (@each $orders:tt $($scenario:ident)+) => { $(stamp!(@scenario $scenario $orders);)+ };
    ($($order:ident [$($group:ident)+])+: $($scenario:ident),+ $(,)?) => {
        stamp!(@each {$($order [$($group)+])+} $($scenario)+);
    };
}

macro_rules! one_test {
    ([$scenario:ident $order:ident] $subject:ident) => {
        #[test]
        fn $subject() {
            let _guard = crate::support::hang_guard();
            super::super::$scenario(kind!($order $subject));
        }
    };
}

macro_rules! kind {
    ($order:ident $subject:ident) => {
        crate::subject::Kind::$order(crate::subjects::$subject)
    };
}

/// Makes the tests `barging` and `fair` of scenarios that take whether to be fair.
macro_rules! in_both_orders {
    ($($scenario:ident),+ $(,)?) => {$(
        mod $scenario {
            in_both_orders!(@test $scenario barging false);
            in_both_orders!(@test $scenario fair true);
        }
    )+};
    (@test $scenario:ident $name:ident $fair:literal) => {
        #[test]
        fn $name() {
            let _guard = crate::support::hang_guard();
            super::$scenario($fair);
        }
    };
}

/// `Type::fair(value)` or `Type::new(value)`.
macro_rules! build {
    ($type:ty, $fair:expr, $value:expr) => {
        match $fair {
            true => <$type>::fair($value),
            false => <$type>::new($value),
        }
    };
}
