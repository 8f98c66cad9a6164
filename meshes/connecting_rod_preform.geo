// A connecting rod's preform, as reducer rolls leave it: a round bar along x, thick at the rod's two ends.
SetFactory("OpenCASCADE");
x() = {-47.5, -41, -33, -24, -15, -5, 5, 15, 25, 33, 40, 47.5};
r() = {11.3, 11.7, 11.7, 11.6, 9.6, 7.9, 7.7, 7.7, 8.8, 9.6, 9.6, 9.1};

n = #x();
For i In {0:n - 1}
  Point(i + 1) = {x(i), 0, r(i)};
EndFor
Point(n + 1) = {x(n - 1), 0, 0};
Point(n + 2) = {x(0), 0, 0};
Spline(1) = {1:n};
Line(2) = {n, n + 1};
Line(3) = {n + 1, n + 2};
Line(4) = {n + 2, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Extrude {{1, 0, 0}, {0, 0, 0}, 2 * Pi} { Surface{1}; }
