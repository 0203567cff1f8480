export const toUser = (row: any[]) => ({
  id: +row[0],
  email: row[1],
  name: row[2],
  active: row[3] === "t",
  createdAt: new Date(row[4]),
});

export const toPost = (row: any[]) => ({
  id: +row[0],
  authorId: +row[1],
  title: row[2],
  views: +row[3],
  createdAt: new Date(row[4]),
});
