# nav2's costmaps and collision monitor, for a camera whose topics are under /kinect2.
# For Humble and later. docs/robot.md says how to use it.
# Set robot_radius, and each maximum height, to your robot's. The footprint must reach 5 cm beyond
# the lens, because a wall that is nearer than 7 cm is reported at about 7 cm.

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      robot_radius: 0.25
      update_frequency: 5.0
      publish_frequency: 2.0
      always_send_full_costmap: true
      rolling_window: true
      width: 6
      height: 6
      resolution: 0.05
      plugins: [camera_layer, inflation_layer]
      camera_layer:
        # In an ObstacleLayer, rays that pass over a low thing would erase it once it is out of view.
        plugin: "nav2_costmap_2d::VoxelLayer"
        origin_z: 0.0
        z_resolution: 0.1
        z_voxels: 16
        # The node has taken the floor out. Below 0, an error in the mount's pitch hides nothing.
        min_obstacle_height: -0.3
        max_obstacle_height: 1.5
        observation_sources: obstacles clearing
        obstacles:
          topic: /kinect2/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -0.3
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
          # 0.2 m more than where the floor comes into view. Nearer, rays would erase a drop's edge.
          raytrace_min_range: 0.9
      inflation_layer:
        plugin: "nav2_costmap_2d::InflationLayer"
        cost_scaling_factor: 3.0
        inflation_radius: 0.55

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      robot_radius: 0.25
      update_frequency: 1.0
      publish_frequency: 1.0
      always_send_full_costmap: true
      resolution: 0.05
      track_unknown_space: true
      plugins: [static_layer, camera_layer, inflation_layer]
      static_layer:
        plugin: "nav2_costmap_2d::StaticLayer"
        map_subscribe_transient_local: true
      # As above. ROS's parser has no YAML aliases.
      camera_layer:
        plugin: "nav2_costmap_2d::VoxelLayer"
        origin_z: 0.0
        z_resolution: 0.1
        z_voxels: 16
        min_obstacle_height: -0.3
        max_obstacle_height: 1.5
        observation_sources: obstacles clearing
        obstacles:
          topic: /kinect2/obstacles
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -0.3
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
          raytrace_min_range: 0.9
      inflation_layer:
        plugin: "nav2_costmap_2d::InflationLayer"
        cost_scaling_factor: 3.0
        inflation_radius: 0.55

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    transform_tolerance: 0.2
    source_timeout: 1.0
    polygons: [approach]
    # Slows the robot so that its footprint stays 1.2 s away from any obstacle.
    approach:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 1.2
      # Stops it one such step before an obstacle. A shorter one would let a slow robot creep on.
      simulation_time_step: 0.3
      # The cloud is thinned, so two points must count. Humble knows only max_points, and with 0
      # it would never let the robot move. From Jazzy on, you may delete that line.
      min_points: 2
      max_points: 1
    observation_sources: [obstacles]
    obstacles:
      type: pointcloud
      topic: /kinect2/obstacles
      min_height: -0.3
      max_height: 1.5
