import { neon } from "@neondatabase/serverless";
import { Kysely } from "kysely";
import { NeonDialect } from "kysely-neon";

// Aliases cost less than CamelCasePlugin, in bytes and in time.
export const userColumns = ["id", "email", "name", "active", "created_at as createdAt"];
export const postColumns = ["id", "author_id as authorId", "title", "views", "created_at as createdAt"];

export const connect = (url: string, client?: any) =>
  new Kysely<any>({ dialect: new NeonDialect({ neon: client ?? neon(url) }) });

export const toStored = ({ email, name, active, createdAt }: any) => ({ email, name, active, created_at: createdAt });

/** Kysely leaves a timestamp inside JSON as text. */
export function withDates(users: any[]) {
  for (const user of users) for (const post of user.posts) post.createdAt = new Date(post.createdAt);
  return users;
}
