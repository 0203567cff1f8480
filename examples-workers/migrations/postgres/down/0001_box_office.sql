-- DESTRUCTIVE: drop table "bookings"
-- DESTRUCTIVE: drop table "events"
-- DESTRUCTIVE: drop table "tickets"
-- DESTRUCTIVE: drop table "users"

alter table "bookings" drop constraint "bookings_user_id_fkey";

alter table "bookings" drop constraint "bookings_event_id_fkey";

alter table "events" drop constraint "events_organizer_id_fkey";

alter table "tickets" drop constraint "tickets_booking_id_fkey";

drop table "bookings";

drop table "events";

drop table "tickets";

drop table "users";
