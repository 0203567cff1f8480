import {
  add,
  alias,
  avg,
  concat,
  count,
  countDistinct,
  cte,
  divide,
  except,
  exists,
  type Handle,
  max,
  multiply,
  not,
  rank,
  recursiveCte,
  scalar,
  select,
  sum,
  value,
  when,
} from "selvedge";
import { album, artist, customer, employee, genre, invoice, invoiceLine, playlistTrack, track } from "./schema.ts";

const sales = sum(multiply(invoiceLine.unitPrice, invoiceLine.quantity));

/** Each report by the builder, and in hand-written SQL that gives the same columns in the same order. */
export const reports: [
  name: string,
  built: (db: Handle) => PromiseLike<object[]>,
  written: string | ((family: string) => string),
][] = [
  [
    "sales by country",
    (db) =>
      db
        .select({ country: invoice.billingCountry, n: count(), total: sum(invoice.total) })
        .from(invoice)
        .groupBy(invoice.billingCountry)
        .orderBy(invoice.billingCountry),
    "select billing_country, count(*), round(sum(total), 2) from invoice group by 1 order by 1",
  ],
  [
    "best-selling artists",
    (db) =>
      db
        .select({ name: artist.name, sales })
        .from(artist)
        .innerJoin(album, album.artistId.eq(artist.artistId))
        .innerJoin(track, track.albumId.eq(album.albumId))
        .innerJoin(invoiceLine, invoiceLine.trackId.eq(track.trackId))
        .groupBy(artist.name)
        .orderBy(sales.desc(), artist.name)
        .limit(25),
    `select r.name, round(sum(l.unit_price * l.quantity), 2) from artist r join album a using (artist_id) join track t using (album_id)
     join invoice_line l using (track_id) group by 1 order by 2 desc, 1 limit 25`,
  ],
  [
    "artists with no album",
    (db) =>
      db
        .select({ name: artist.name })
        .from(artist)
        .leftJoin(album, album.artistId.eq(artist.artistId))
        .where(album.albumId.isNull())
        .orderBy(artist.name),
    "select name from artist where artist_id not in (select artist_id from album) order by name",
  ],
  [
    "large genres and their mean price",
    (db) =>
      db
        .select({ name: genre.name, price: avg(track.unitPrice), minutes: divide(max(track.milliseconds), 60_000) })
        .from(genre)
        .innerJoin(track, track.genreId.eq(genre.genreId))
        .groupBy(genre.name)
        .having(count().gte(60))
        .orderBy(genre.name),
    (family) =>
      `select g.name, round(avg(unit_price), 6), max(milliseconds) ${family === "mysql" ? "div" : "/"} 60000 from genre g join track using (genre_id) group by 1 having count(*) >= 60 order by 1`,
  ],
  [
    "staff and their managers",
    (db) => {
      const manager = alias(employee, "manager");
      return db
        .select({ name: employee.lastName, manager: manager.lastName })
        .from(employee)
        .leftJoin(manager, manager.employeeId.eq(employee.reportsTo))
        .orderBy(employee.employeeId);
    },
    "select e.last_name, (select m.last_name from employee m where m.employee_id = e.reports_to) from employee e order by e.employee_id",
  ],
  [
    "the staff tree",
    (db) => {
      const tree = recursiveCte(
        "tree",
        select({ id: employee.employeeId, depth: value(0), path: employee.lastName })
          .from(employee)
          .where(employee.reportsTo.isNull()),
        (up) =>
          select({ id: employee.employeeId, depth: add(up.depth, 1), path: concat(up.path, "/", employee.lastName) })
            .from(employee)
            .innerJoin(up, employee.reportsTo.eq(up.id)),
      );
      return db.select().from(tree).orderBy(tree.id);
    },
    (family) => `with recursive t (id, depth, path) as (
       select employee_id, 0, cast(last_name as ${family === "mysql" ? "char(200)" : "text"}) from employee where reports_to is null union all
       select employee_id, depth + 1, ${family === "mysql" ? "concat(path, '/', last_name)" : "path || '/' || last_name"} from employee join t on reports_to = id)
     select id, depth, path from t order by id`,
  ],
  [
    "running totals by customer",
    (db) =>
      db
        .select({
          id: invoice.invoiceId,
          soFar: sum(invoice.total).over({ partitionBy: invoice.customerId, orderBy: invoice.invoiceId }),
        })
        .from(invoice)
        .orderBy(invoice.invoiceId),
    "select invoice_id, (select round(sum(total), 2) from invoice b where b.customer_id = a.customer_id and b.invoice_id <= a.invoice_id) from invoice a order by 1",
  ],
  [
    "the longest tracks of each genre",
    (db) => {
      const ranked = select({
        genre: track.genreId,
        name: track.name,
        place: rank().over({ partitionBy: track.genreId, orderBy: track.milliseconds.desc() }),
      })
        .from(track)
        .as("ranked");
      return db.select().from(ranked).where(ranked.place.lte(2)).orderBy(ranked.genre, ranked.place, ranked.name);
    },
    "select * from (select genre_id, name, rank() over (partition by genre_id order by milliseconds desc) as place from track) r where place <= 2 order by 1, 3, 2",
  ],
  [
    "customers who spend more than the mean",
    (db) => {
      const spent = cte(
        "spent",
        select({ id: invoice.customerId, total: sum(invoice.total) })
          .from(invoice)
          .groupBy(invoice.customerId),
      );
      return db
        .select({ name: customer.lastName, total: spent.total })
        .from(customer)
        .innerJoin(spent, spent.id.eq(customer.customerId))
        .where(spent.total.gt(scalar(select({ mean: avg(spent.total) }).from(spent))))
        .orderBy(customer.customerId);
    },
    `select last_name, round(sum(total), 2) from customer join invoice using (customer_id) group by customer_id, last_name
     having sum(total) > (select sum(total) / count(distinct customer_id) from invoice) order by customer_id`,
  ],
  [
    "tracks by length",
    (db) => {
      const size = when(track.milliseconds.lt(180_000), "short")
        .when(track.milliseconds.lt(360_000), "medium")
        .otherwise("long");
      return db
        .select({ size, n: count(), albums: countDistinct(track.albumId) })
        .from(track)
        .groupBy(size)
        .orderBy(size);
    },
    "select case when milliseconds < 180000 then 'short' when milliseconds < 360000 then 'medium' else 'long' end, count(*), count(distinct album_id) from track group by 1 order by 1",
  ],
  [
    "albums that never sold",
    (db) =>
      db
        .select({ title: album.title })
        .from(album)
        .where(
          not(
            exists(
              select()
                .from(track)
                .innerJoin(invoiceLine, invoiceLine.trackId.eq(track.trackId))
                .where(track.albumId.eq(album.albumId)),
            ),
          ),
        )
        .orderBy(album.albumId),
    "select title from album where album_id not in (select album_id from track join invoice_line using (track_id)) order by album_id",
  ],
  [
    "tracks on one playlist and not on another",
    (db) => {
      const on = (id: number) =>
        select({ id: playlistTrack.trackId }).from(playlistTrack).where(playlistTrack.playlistId.eq(id));
      const only = except(on(17), on(5));
      return db.select().from(only).orderBy(only.id);
    },
    "select track_id from playlist_track where playlist_id = 17 and track_id not in (select track_id from playlist_track where playlist_id = 5) order by 1",
  ],
];
