-- Books, by any of three filters. It's also a valid statement in a console.
select id, title, 'café; -- :not /* a */''parameter''' as note
from books
/*%where */
where
  /*%if present(title) */ title = /* title */'Emma' /*%end */
  /*%if not empty(ids) */ and id in /* ids */(1, 2) /*%end */
  /*%if minPages > 0 */
  and pages >= /* minPages */100 -- inclusive
  /*%end */
/*%end */
order by id;
