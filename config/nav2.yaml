# What to ADD to your own nav2 parameter file, for a camera whose topics are under /kinect2.
# For Humble and later. Copy each block to the same place in your file, and add its name to the
# list that its comment names. Set each maximum height to your robot's. See docs/robot.md.

local_costmap:
  local_costmap:
    ros__parameters:
      # Add camera_layer to `plugins`, before inflation_layer.
      camera_layer:
        # In an ObstacleLayer, rays that pass over a far, low thing would erase it.
        plugin: "nav2_costmap_2d::VoxelLayer"
        origin_z: 0.0
        z_resolution: 0.1
        z_voxels: 16
        # The node has taken the ground out, so nothing is too low to count.
        min_obstacle_height: -10.0
        max_obstacle_height: 1.5
        observation_sources: obstacles clearing
        obstacles:
          topic: /kinect2/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -10.0
          max_obstacle_height: 1.5
          obstacle_max_range: 3.0
          # Seconds. If the clouds stop for longer, the controller stops too.
          expected_update_rate: 1.0
        clearing:
          topic: /kinect2/clearing
          data_type: PointCloud2
          marking: false
          clearing: true
          # A ray whose end is outside these heights would not be traced at all.
          min_obstacle_height: -10.0
          max_obstacle_height: 10.0
          raytrace_max_range: 4.0

global_costmap:
  global_costmap:
    ros__parameters:
      # Add camera_layer to `plugins` here too. It is the same: ROS's parser has no YAML aliases.
      camera_layer:
        plugin: "nav2_costmap_2d::VoxelLayer"
        origin_z: 0.0
        z_resolution: 0.1
        z_voxels: 16
        min_obstacle_height: -10.0
        max_obstacle_height: 1.5
        observation_sources: obstacles clearing
        obstacles:
          topic: /kinect2/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -10.0
          max_obstacle_height: 1.5
          obstacle_max_range: 3.0
          expected_update_rate: 1.0
        clearing:
          topic: /kinect2/clearing
          data_type: PointCloud2
          marking: false
          clearing: true
          min_obstacle_height: -10.0
          max_obstacle_height: 10.0
          raytrace_max_range: 4.0

collision_monitor:
  ros__parameters:
    # Add camera to `observation_sources`.
    camera:
      type: pointcloud
      topic: /kinect2/obstacles
      min_height: -0.3
      max_height: 1.5
    # Add camera_approach to `polygons`. It keeps the footprint 1.2 s away from any obstacle.
    camera_approach:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      sources_names: [camera]
      time_before_collision: 1.2
      # Stops the robot one such step before an obstacle. A shorter one lets a slow robot creep on.
      simulation_time_step: 0.3
      # Marks are 5 cm apart, so a chair's foot may give only two.
      min_points: 2
      # Humble reads only this: two points ahead slow the robot, and one inside the footprint holds
      # it. With 0 it would never move. From Jazzy on, delete the line.
      max_points: 1
