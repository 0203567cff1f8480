import { decimal, index, integer, primaryKey, table, timestamp, varchar } from "selvedge";

const id = integer().primaryKey().autoIncrement();
const money = decimal(10, 2).notNull();
const person = { firstName: varchar(40).notNull(), lastName: varchar(20).notNull() };
const contact = {
  address: varchar(70),
  city: varchar(40),
  state: varchar(40),
  country: varchar(40),
  postalCode: varchar(10),
  phone: varchar(24),
  fax: varchar(24),
  email: varchar(60),
};

export const genre = table("genre", { genreId: id, name: varchar(120) });
export const mediaType = table("media_type", { mediaTypeId: id, name: varchar(120) });
export const artist = table("artist", { artistId: id, name: varchar(120) });
export const album = table(
  "album",
  {
    albumId: id,
    title: varchar(160).notNull(),
    artistId: integer()
      .notNull()
      .references(() => artist.artistId),
  },
  (t) => [index().on(t.artistId)],
);
export const track = table(
  "track",
  {
    trackId: id,
    name: varchar(200).notNull(),
    albumId: integer().references(() => album.albumId),
    mediaTypeId: integer()
      .notNull()
      .references(() => mediaType.mediaTypeId),
    genreId: integer().references(() => genre.genreId),
    composer: varchar(220),
    milliseconds: integer().notNull(),
    bytes: integer(),
    unitPrice: money,
  },
  (t) => [index().on(t.albumId)],
);
export const employee = table("employee", {
  employeeId: id,
  ...person,
  title: varchar(30),
  reportsTo: integer().references(() => employee.employeeId),
  birthDate: timestamp(),
  hireDate: timestamp(),
  ...contact,
});
export const customer = table("customer", {
  customerId: id,
  ...person,
  company: varchar(80),
  ...contact,
  supportRepId: integer().references(() => employee.employeeId),
});
export const invoice = table("invoice", {
  invoiceId: id,
  customerId: integer()
    .notNull()
    .references(() => customer.customerId),
  invoiceDate: timestamp().notNull(),
  billingAddress: varchar(70),
  billingCity: varchar(40),
  billingState: varchar(40),
  billingCountry: varchar(40),
  billingPostalCode: varchar(10),
  total: money,
});
export const invoiceLine = table(
  "invoice_line",
  {
    invoiceLineId: id,
    invoiceId: integer()
      .notNull()
      .references(() => invoice.invoiceId),
    trackId: integer()
      .notNull()
      .references(() => track.trackId),
    unitPrice: money,
    quantity: integer().notNull(),
  },
  (t) => [index().on(t.trackId)],
);
export const playlist = table("playlist", { playlistId: id, name: varchar(120) });
export const playlistTrack = table(
  "playlist_track",
  {
    playlistId: integer()
      .notNull()
      .references(() => playlist.playlistId),
    trackId: integer()
      .notNull()
      .references(() => track.trackId),
  },
  (t) => [primaryKey(t.playlistId, t.trackId), index().on(t.trackId)],
);

/** By the names in ChinookData.json, parents first. */
export const tables = {
  Genre: genre,
  MediaType: mediaType,
  Artist: artist,
  Album: album,
  Track: track,
  Employee: employee,
  Customer: customer,
  Invoice: invoice,
  InvoiceLine: invoiceLine,
  Playlist: playlist,
  PlaylistTrack: playlistTrack,
};
